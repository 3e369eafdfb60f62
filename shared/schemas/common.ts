import { z } from 'zod';
import { LIMITS } from '../limits.js';
import { numbersSchema } from './number-lists.js';

export const errorSchema = z.object({ code: z.string(), message: z.string() });
export const errorBodySchema = z.object({ error: errorSchema });

export const healthSchema = z.object({ status: z.literal('ok'), version: z.string() });

export const seedSchema = z.int().min(0).describe('Equal seeds give equal results.');

/** The environment checks the other fields. */
export const problemSchema = z.looseObject({ env: z.string() });

/** Checked problem by problem later on, so that a broken one does not fail its batch. */
export const uncheckedProblemSchema = z.unknown().refine((problem) => problem !== undefined, 'is required');

export const responseSchema = z.union(
  [z.string().max(LIMITS.responseLength), z.array(z.number()).max(LIMITS.responseLength)],
  { error: 'must be a string, or an array of numbers' },
);

export const verdictSchema = z.object({
  correct: z.boolean(),
  score: z.number().min(0).max(1).optional().describe('The reward, if the task gave one. Otherwise that is 1 or 0.'),
  accepted: z.boolean().optional().describe('Present if there is a live check, which alone asks for a retry.'),
  noCall: z.boolean().optional().describe('True for prose after a refused call: it is not accepted, and not retried.'),
  reason: z.string().describe('Why, as a stable snake_case code.'),
  extracted: z.union([z.string(), numbersSchema]).nullable().describe('The part of the response that was graded.'),
  detail: z.string().optional().describe('Why, for a person.'),
  move: z.int().optional().describe('The move at which a path went wrong, counted from 1.'),
});
