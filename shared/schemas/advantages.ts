import { z } from 'zod';
import { diagnosticsSchema } from '../estimators/diagnostics.js';
import { estimatorSettingsSchema } from '../estimators/settings.js';
import { LIMITS } from '../limits.js';
import { sum } from '../statistics.js';

const verdictsSchema = z.array(z.literal([0, 1], { error: 'a verdict is 0 or 1' })).nullable();

export const advantagesRequestSchema = z.strictObject({
  ...estimatorSettingsSchema.shape,
  groups: z
    .array(z.array(verdictsSchema).min(1).max(LIMITS.groupSize))
    .refine((groups) => sum(groups.map((group) => group.length)) <= LIMITS.advantageTrajectories, {
      error: `may hold at most ${LIMITS.advantageTrajectories} trajectories in all`,
    })
    .describe('Groups -> trajectories -> the verdict of each attempt made. Null is a trajectory without verdicts.'),
});
export type AdvantagesRequest = z.input<typeof advantagesRequestSchema>;

export const advantagesReplySchema = z.object({
  advantages: z.array(z.array(z.array(z.number()).nullable())),
  diagnostics: diagnosticsSchema,
});
