import { z } from 'zod';
import { earlierMessagesSchema } from '../../schemas/generate.js';
import { DEFAULT_TOLERANCE } from './values.js';

const MAX_TESTS = 2000;
const RESERVED =
  /^(await|break|case|catch|class|const|continue|debugger|default|delete|do|else|enum|export|extends|false|finally|for|function|if|import|in|instanceof|new|null|return|super|switch|this|throw|true|try|typeof|var|void|while|with)$/;

function isData(value: unknown): boolean {
  if (typeof value === 'object') return value === null || Object.values(value).every(isData);
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

const data = z.unknown().refine(isData, 'must be given, as JSON data');
const testSchema = z.strictObject({ args: z.array(data), expected: data });
export type CodeTest = z.infer<typeof testSchema>;

export const codeProblemSchema = z.strictObject({
  env: z.literal('code'),
  question: z.string().optional().describe('Needed for a prompt.'),
  entryPoint: z
    .string()
    .regex(/^[A-Za-z_$][\w$]{0,199}$/, 'must be the name of a function')
    .refine((name) => !RESERVED.test(name), 'is a reserved word')
    .describe('The function that the tests call.'),
  tests: z.array(testSchema).max(MAX_TESTS).describe('Those that the prompt and the feedback may show.'),
  hiddenTests: z.array(testSchema).max(MAX_TESTS).optional(),
  liveCheck: z.boolean().optional().describe('The visible tests alone ask for retries, and the hidden ones only pay.'),
  earlierMessages: earlierMessagesSchema,
  tolerance: z.number().min(0).lt(1).optional().describe(`For numbers. Default: ${DEFAULT_TOLERANCE}.`),
  nullMeansAbsent: z
    .boolean()
    .optional()
    .describe('For tests that Arrow or Parquet has padded: a key whose value is null may stand for no key at all.'),
  id: z.union([z.string(), z.number()]).optional().describe('Your own label; not read.'),
});
export type CodeProblem = z.infer<typeof codeProblemSchema>;
