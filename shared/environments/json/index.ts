import { z } from 'zod';
import { brokenProblem } from '../../errors.js';
import { stringifyWithDigits } from '../../json-numbers.js';
import { earlierMessagesSchema } from '../../schemas/generate.js';
import type { Environment, Verdict } from '../environment.js';
import { expectText } from '../response-type.js';
import { type FoundJson, jsonIn, readJson } from './extract.js';
import { describeFaults } from './faults.js';
import { prepareSchema } from './schema.js';
import { faultsOf } from './validate.js';
import { ValueIds } from './value-ids.js';

const problemSchema = z.object({
  env: z.literal('json'),
  question: z.string().nullish().describe('Needed for a prompt.'),
  schema: z.union([z.record(z.string(), z.unknown()), z.boolean()]).describe('A JSON Schema. It is the live check.'),
  answer: z.unknown().optional().describe('If given, a response is right only if it equals this too.'),
  assertFormats: z.boolean().optional().describe('Check `format` too. Default: only in a served chat.'),
  earlierMessages: earlierMessagesSchema,
});
type JsonProblem = z.infer<typeof problemSchema>;

export function checkSchema(problem: Pick<JsonProblem, 'schema' | 'assertFormats'>, found: FoundJson): Verdict {
  const schema = prepareSchema(problem.schema);
  const wrong = (reason: string, detail: string): Verdict => ({
    correct: false,
    reason,
    extracted: reason === 'no_answer' ? null : found.text,
    detail,
  });
  if ('reason' in found) return wrong(found.reason, found.detail);
  const faults = faultsOf(found.value, schema, { assertFormats: problem.assertFormats });
  if (!faults) return wrong('out_of_fuel', 'Checking the JSON against the schema took too long.');
  if (faults.count > 0) return wrong('invalid', describeFaults(faults));
  return { correct: true, reason: 'correct', extracted: found.text };
}

export const jsonFeedback = ({ detail }: Verdict): string => `${detail}\nReply with the whole corrected JSON.`;

export function areEqual(...both: FoundJson[]): boolean {
  const ids = new ValueIds();
  return new Set(both.map((found) => 'value' in found && ids.of(found.value))).size === 1;
}

function verifyJson(problem: JsonProblem, response: string): Verdict {
  const key = problem.answer === undefined ? undefined : readJson(stringifyWithDigits(problem.answer));
  const ofKey = key && checkSchema(problem, key);
  if (ofKey && !ofKey.correct) throw brokenProblem(`answer: does not fit the schema. ${ofKey.detail}`);
  const found = jsonIn(response);
  const verdict = checkSchema(problem, found);
  if (!verdict.correct || !key || areEqual(found, key)) return verdict;
  return { ...verdict, correct: false, reason: 'wrong_answer', detail: 'It fits the schema, but is not the answer.' };
}

export const json: Environment<JsonProblem> = {
  name: 'json',
  problemSchema,
  verify: (problem, response) => verifyJson(problem, expectText('json', response)),
  liveCheck(problem, response) {
    const { correct, reason, detail } = checkSchema(problem, jsonIn(expectText('json', response)));
    return { accepted: correct, reason, detail };
  },
  isSlow: true,
  aids: {
    example: {
      env: 'json',
      question: 'Name a city and its population.',
      schema: { type: 'object', required: ['city', 'population'], properties: { population: { type: 'integer' } } },
    },
  },
  chat: {
    template: '{problem}\n\nReply with the JSON alone, or end your reply with it in a fenced block.',
    statement({ question, schema }) {
      if (question?.trim())
        return `${question}\n\nThe answer must fit this JSON Schema:\n${stringifyWithDigits(schema)}`;
      throw brokenProblem('question: is needed to ask a json problem');
    },
    earlier: ({ earlierMessages }) => earlierMessages ?? undefined,
    feedback: (_problem, verdict) => jsonFeedback(verdict),
  },
};
