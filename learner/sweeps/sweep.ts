import { z } from 'zod';
import { range } from '../../shared/arrays.js';
import { ESTIMATOR_NAMES, type EstimatorName } from '../../shared/estimators/estimators.js';
import { type Config, evalAttempts } from '../runs/config/config.js';
import { resolveConfig } from '../runs/config/settle.js';
import { hashJson } from '../runs/store/checkpoints.js';

const variantSchema = z.object({
  /** The varied keys and their values here. Empty if nothing is varied. */
  settings: z.record(z.string(), z.unknown()),
  /** With the first seed. Its estimator is not used. */
  config: z.unknown().transform(resolveConfig),
});
export type Variant = z.output<typeof variantSchema>;

export const sweepSchema = z.object({
  name: z.string(),
  estimators: z.array(z.enum(ESTIMATOR_NAMES)).min(1),
  seeds: z.int().min(1),
  /** Whether each variant also has a control arm. */
  control: z.boolean().optional(),
  variants: z.array(variantSchema).min(1),
  thresholds: z.array(z.number()),
  /** By run name: null if it ended well, or else why it failed. A run that has not ended is absent. */
  ended: z.record(z.string(), z.string().nullable()),
});
export type Sweep = z.output<typeof sweepSchema>;

export interface PlannedRun {
  /** The name of the variant's folder. */
  name: string;
  config: Config;
}

/** Trains with one attempt, and is scored by pass@K. */
export const CONTROL = 'control';

/** An estimator, or the control, under one variant: the runs that are averaged together. */
export interface Arm {
  label: string;
  estimator: EstimatorName | typeof CONTROL;
  variant: Variant;
  /** One for each seed, in order. */
  runs: PlannedRun[];
}

export const shortHash = (value: unknown): string => hashJson(value).slice(0, 8);

export const valueText = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));

export const assignmentsOf = ({ settings }: Variant): string[] =>
  Object.entries(settings).map(([key, value]) => `${key}=${valueText(value)}`);

/** A value may be a path or a prompt, or differ from another in case alone. A hash then keeps the names apart. */
function folderPart(assignment: string): string {
  if (/^[\w.]+=[a-z\d.+-]{1,24}$/.test(assignment)) return assignment;
  return `${assignment.replace(/[^\w.=+-]+/g, '-').slice(0, 40)}-${shortHash(assignment)}`;
}

function armConfig(config: Config, estimator: Arm['estimator']): Config {
  if (estimator !== CONTROL) return { ...config, estimator };
  // With one attempt, `cal` is plain GRPO.
  return { ...config, estimator: 'cal', maxAttempts: 1, eval: { ...config.eval, maxAttempts: evalAttempts(config) } };
}

export const armNames = ({ estimators, control }: Sweep): Arm['estimator'][] =>
  control ? [...estimators, CONTROL] : estimators;

export function armsOf(sweep: Sweep): Arm[] {
  return sweep.variants.flatMap((variant) =>
    armNames(sweep).map((estimator) => ({
      label: [estimator, ...assignmentsOf(variant)].join(', '),
      estimator,
      variant,
      runs: range(sweep.seeds).map((index) => {
        const seed = variant.config.seed + index;
        const name = [estimator, ...assignmentsOf(variant).map(folderPart), `seed-${seed}`].join('_');
        return { name, config: { ...armConfig(variant.config, estimator), seed } };
      }),
    })),
  );
}

/** Seed by seed, so that a sweep that is stopped early has whole pairs. */
export function runsOf(sweep: Sweep): PlannedRun[] {
  const arms = armsOf(sweep);
  return range(sweep.seeds).flatMap((index) => arms.map(({ runs }) => runs[index]));
}
