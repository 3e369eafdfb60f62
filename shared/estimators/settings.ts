import { z } from 'zod';
import { LIMITS } from '../limits.js';
import { type Centring, ESTIMATOR_NAMES } from './estimators.js';

export const estimatorSettingsSchema = z.object({
  estimator: z.enum(ESTIMATOR_NAMES),
  maxAttempts: z.int().min(1).max(LIMITS.maxAttempts).describe('K: the attempts that a trajectory may make.'),
  baseline: z.enum(['mean', 'leave-one-out']).default('mean').describe('`cal-exact` is always leave-one-out.'),
  scale: z.boolean().default(true).describe('Divide by the standard deviation. Applies under `mean` only.'),
});
export type EstimatorSettings = z.input<typeof estimatorSettingsSchema>;

export function centringOf(settings: z.output<typeof estimatorSettingsSchema>): Centring {
  const baseline = settings.estimator === 'cal-exact' ? 'leave-one-out' : settings.baseline;
  return { baseline, scale: settings.scale && baseline === 'mean' };
}
