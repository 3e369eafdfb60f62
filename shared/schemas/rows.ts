import { z } from 'zod';
import { LIMITS } from '../limits.js';
import { errorBodySchema, problemSchema } from './common.js';

export const rowsRequestSchema = z.strictObject({
  env: z.string(),
  rows: z.array(z.unknown()).max(LIMITS.batchItems).describe('Rows of a data set, in any layout that verk reads.'),
  columns: z
    .strictObject({ question: z.string().optional(), answer: z.string().optional() })
    .prefault({})
    .describe('Default: found by their names.'),
  padded: z
    .boolean()
    .default(false)
    .describe("The rows come from Arrow or Parquet, which pad an object with other rows' keys as null."),
});

export const rowsReplySchema = z.object({
  rows: z.array(
    z.union([
      z.object({
        problem: problemSchema,
        warnings: z.array(z.string()).optional().describe('Each is worded to follow "it has".'),
      }),
      errorBodySchema,
    ]),
  ),
});
export type RowsReply = z.infer<typeof rowsReplySchema>;
