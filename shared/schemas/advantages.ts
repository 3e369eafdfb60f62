import { z } from 'zod';
import { diagnosticsSchema } from '../estimators/diagnostics.js';
import type { Group } from '../estimators/group.js';
import { estimatorSettingsSchema } from '../estimators/settings.js';
import { LIMITS } from '../limits.js';
import { sum } from '../statistics.js';

function attemptsIn(group: Group): number {
  return sum(group.map((verdicts) => verdicts?.length ?? 0));
}

/** What the groups of one call may add up to. Values double what it holds. */
export function advantageBounds({
  withValues,
}: {
  withValues: boolean;
}): { size(group: Group): number; limit: number }[] {
  const share = withValues ? 0.5 : 1;
  return [
    { size: (group) => group.length, limit: share * LIMITS.advantageTrajectories },
    { size: attemptsIn, limit: share * LIMITS.advantageAttempts },
  ];
}

const groupsOf = (
  reward: z.ZodType<number, number>,
): z.ZodOptional<z.ZodType<(number[] | null)[][], (number[] | null)[][]>> =>
  z
    // `abort`, or zod would go on to list every empty group.
    .array(z.array(z.array(reward).nullable()).min(1, { abort: true }).max(LIMITS.groupSize))
    .refine((groups) => sum(groups.map((group) => group.length)) <= LIMITS.advantageTrajectories, {
      error: `may hold at most ${LIMITS.advantageTrajectories} trajectories in all`,
    })
    .refine((groups) => sum(groups.map(attemptsIn)) <= LIMITS.advantageAttempts, {
      error: `may hold at most ${LIMITS.advantageAttempts} verdicts in all`,
    })
    .optional();

export const advantagesRequestSchema = z
  .strictObject({
    ...estimatorSettingsSchema.shape,
    groups: groupsOf(z.literal([0, 1], { error: 'a verdict is 0 or 1' })).describe(
      'Groups -> trajectories -> the verdict of each attempt made. Null is a trajectory without verdicts.',
    ),
    scores: groupsOf(z.number().min(0).max(1)).describe(
      'In place of `groups`: scores. A trajectory may end anywhere, and earns its last score.',
    ),
    values: z
      .array(z.array(z.array(z.number().nullable()).nullable()))
      .optional()
      .describe(
        'For `al` alone, shaped like `groups`: the chance of a later success after each failure. ' +
          "The entry of a trajectory's last attempt is not read, and may be null or left out.",
      ),
  })
  .refine(({ groups, scores }) => !groups !== !scores, {
    path: ['groups'],
    error: 'is required, or else scores, but not both',
  })
  .refine(
    ({ scores = [], groups = scores, values }) =>
      !values || advantageBounds({ withValues: true }).every(({ size, limit }) => sum(groups.map(size)) <= limit),
    {
      path: ['groups'],
      error: `with values, may hold at most ${LIMITS.advantageTrajectories / 2} trajectories and ${LIMITS.advantageAttempts / 2} verdicts`,
    },
  );
type Settings = Omit<z.input<typeof advantagesRequestSchema>, 'groups' | 'scores'>;
export type AdvantagesRequest = Settings & { groups: ((0 | 1)[] | null)[][] };
export type ScoreAdvantagesRequest = Settings & { scores: (number[] | null)[][] };

export const advantagesReplySchema = z.object({
  advantages: z.array(z.array(z.array(z.number()).nullable())),
  diagnostics: diagnosticsSchema,
});
