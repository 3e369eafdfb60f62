// Holds a run's settings against what its server was found to do.
import { VerkError } from '../../../shared/errors.js';
import type { Config } from '../../runs/config/config.js';
import { DEFAULTS } from '../../runs/config/defaults.js';
import { configSchema } from '../../runs/config/schema.js';
import type { ServerHabits } from './probe.js';

const USUAL = configSchema.shape.update.parse({});

/** Refuses a setting that the user chose and the server drops. A dropped default is only told. */
export function checkHonoured(
  { update }: Config,
  { clips, takesBetas }: ServerHabits,
  note: (message: string) => void,
): void {
  const dropped = [
    !clips &&
      update.maxGradientNorm !== false &&
      (['maxGradientNorm', 'does not clip gradients as it is told to'] as const),
    !takesBetas && (['betas', 'keeps to optimiser settings of its own'] as const),
  ];
  for (const [setting, why] of dropped.filter((each) => each !== false)) {
    const fault = `update.${setting}: the Tinker server ${why}`;
    if (String(update[setting]) !== String(USUAL[setting]))
      throw new VerkError('bad_config', `${fault}; remove this setting`);
    note(`Warning: ${fault}, so the default has no effect.`);
  }
}

export function describeScale({ scale: { byRowLength, mean } }: ServerHabits): string {
  const means = [byRowLength && "each row's tokens", mean && `the ${mean.of} of a ${mean.over}`].filter(Boolean);
  return means.length > 0
    ? `It averages over ${means.join(' and ')}, which verk undoes.`
    : 'It sums its loss, as verk does.';
}

/** A sampler that has gone wrong would make every figure one of another model. */
export function checkSamplerGap({ sampler: { maxGap = DEFAULTS.maxGap } }: Config, gap: number): void {
  if (gap <= maxGap) return;
  throw new VerkError(
    'wrong_model',
    `the Tinker server samples from another distribution than it trains: the log-probs differ by ${gap.toFixed(2)} a token. ` +
      `Use another backend for this model, or raise sampler.maxGap from ${maxGap}`,
  );
}
