// Every default that the schema does not hold: those that depend on the model, and those that came after format 1.
import { DEFAULT_MAX_TOKENS } from '../../../shared/schemas/generate.js';
import { descriptionOf, isPretrained, tasksOf, scratchRules, warmStartSteps } from './config.js';
import type { RawConfig } from './load.js';
import type { ParsedConfig } from './schema.js';

/** Defaults that are never written into a config, since a sweep is named by a hash of its configs. */
export const DEFAULTS = {
  warmStartGroupSize: 2,
  /** Rounding to bfloat16 gives a few hundredths. */
  maxGap: 0.2,
  learnerPort: 8788,
};

export const SCRATCH_UPDATE = { microBatchTokens: 4096, recompute: false };
/** Sampled tokens that a language model's KV cache holds by default. They are most of its memory while it samples. */
const CACHED_TOKENS = 8192;

/** A toy model from scratch learns at rates that would wreck a pretrained one. `most` is the highest that is not warned of. */
const PRETRAINED_RATES = {
  adapter: { update: 1e-5, warmStart: 1e-4, epochs: 5e-4, most: 2e-3 },
  allWeights: { update: 1e-6, warmStart: 1e-5, epochs: 5e-5, most: 1e-4 },
};
const WARM_START_EPOCHS = 4;
/** A file of a few hundred rows then gives enough steps. */
const EPOCH_BATCH_SIZE = 16;
/** No sentence fits in fewer. */
const FEWEST_TOKENS = 16;

const LOSS_LIMITS = { klClamp: 10, dualClip: 3, importanceCap: 2 };
const VALIDATION_SHARE = 0.1;
const LATER_DEFAULTS: Record<string, unknown> = {
  ...LOSS_LIMITS,
  precision: 'auto',
  fitBatches: true,
  shortcuts: true,
  stopOnCollapse: true,
  validation: VALIDATION_SHARE,
};

export const ratesOf = ({ lora }: ParsedConfig): (typeof PRETRAINED_RATES)['adapter'] =>
  PRETRAINED_RATES[lora.rank > 0 ? 'adapter' : 'allWeights'];

/** The sizes that suit the config's kind of model. */
export function sizeDefaults(config: ParsedConfig): {
  maxTokens: number;
  sampler: { batchSamples: number; batchTokens: number };
  update: { miniBatchProblems: number } & typeof SCRATCH_UPDATE;
} {
  const pretrained = isPretrained(config);
  const maxTokens = config.sampling.maxTokens ?? (pretrained ? DEFAULT_MAX_TOKENS : scratchRules(config).maxTokens);
  const batchSamples = Math.min(64, Math.ceil(CACHED_TOKENS / maxTokens));
  return {
    maxTokens,
    sampler: pretrained ? { batchSamples, batchTokens: 4096 } : { batchSamples: 4096, batchTokens: 65_536 },
    update: {
      miniBatchProblems: config.problemsPerStep,
      ...(pretrained ? { microBatchTokens: 512, recompute: true } : SCRATCH_UPDATE),
    },
  };
}

function warmStartDefaults(config: ParsedConfig): RawConfig {
  const rates = ratesOf(config);
  if (config.warmStart.epochs) return { learningRate: rates.epochs, batchSize: EPOCH_BATCH_SIZE };
  return warmStartSteps(config) > 0 ? { learningRate: rates.warmStart } : {};
}

/** Only a new run gets these, so a stored config that lacks them is from before, and trains as it did. */
export function newRunDefaults(config: ParsedConfig): RawConfig {
  const { fromScratch = {} } = config;
  const common = { shortcuts: true, stopOnCollapse: true };
  if (!isPretrained(config)) return { ...common, ...fromScratch, update: { ...LOSS_LIMITS, ...fromScratch.update } };
  return {
    ...common,
    update: { ...LOSS_LIMITS, learningRate: ratesOf(config).update },
    warmStart: warmStartDefaults(config),
  };
}

/** A new run's task holds some of its file out. A generator gives none by default, since each costs a trajectory. */
export const withValidation = (data: ParsedConfig['data']): ParsedConfig['data'] =>
  data.train === undefined ? data : { validation: VALIDATION_SHARE, ...data };

/** For a new config that says nothing of a warm start. RL alone teaches nothing while every attempt fails. */
export function withUsualWarmStart(config: ParsedConfig): ParsedConfig {
  const hasAnswers = (task: ParsedConfig): boolean =>
    task.data.train !== undefined && !task.data.rewardAccepted && descriptionOf(task).demonstrates;
  if (!isPretrained(config) || !tasksOf(config).every(hasAnswers)) return config;
  const given = { ...config, warmStart: { ...config.warmStart, epochs: WARM_START_EPOCHS } };
  return { ...given, warmStart: { ...given.warmStart, ...warmStartDefaults(given) } };
}

/** Whether a setting, by the last part of its name, says no more than its absence from an older config does. */
export const isLaterDefault = (key: string, value: unknown): boolean =>
  Object.hasOwn(LATER_DEFAULTS, key) && (value === LATER_DEFAULTS[key] || value === false);

/** The settings of a pretrained model's run that look like a toy's. */
export function toyWarnings(config: ParsedConfig): string[] {
  if (!isPretrained(config)) return [];
  const usual = ratesOf(config);
  const stages = warmStartSteps(config) > 0 ? (['warmStart', 'update'] as const) : (['update'] as const);
  const warnings = stages
    .filter((stage) => config[stage].learningRate > usual.most)
    .map(
      (stage) =>
        `${stage}.learningRate = ${config[stage].learningRate} can wreck a pretrained model; its default is ${usual[stage]}.`,
    );
  const { maxTokens = Infinity } = config.sampling;
  if (config.model.bytes && maxTokens < FEWEST_TOKENS) {
    warnings.push(
      `sampling.maxTokens = ${maxTokens} suits the toy of model.bytes; it will cut a language model's replies short.`,
    );
  }
  return warnings;
}
