import { deepCompareStrict } from '@cfworker/json-schema';
import { z } from 'zod';
import { brokenProblem, messageOf } from '../../errors.js';
import { earlierMessagesSchema } from '../../schemas/generate.js';
import type { Environment, Verdict } from '../environment.js';
import { fencedBlocks } from '../fences.js';
import { answerPart } from '../reasoning.js';
import { expectText } from '../response-type.js';
import { parseBare, type PreparedSchema, prepareSchema } from './schema.js';
import { faultsOf, TOO_COSTLY } from './validate.js';

const NAMED_FAULTS = 3;
const FAULT_CHARACTERS = 300;
/** `uniqueItems` compares every pair, and the validator recurses. */
const MOST = { values: 5000, depth: 64 };

const problemSchema = z.object({
  env: z.literal('json'),
  question: z.string().nullish().describe('Needed for a prompt.'),
  schema: z.union([z.record(z.string(), z.unknown()), z.boolean()]).describe('A JSON Schema. It is the live check.'),
  answer: z.unknown().optional().describe('If given, a response is right only if it equals this too.'),
  earlierMessages: earlierMessagesSchema,
});
type JsonProblem = z.infer<typeof problemSchema>;

function isTooLarge(value: unknown): boolean {
  let count = 0;
  for (let level = [value], depth = 0; level.length > 0; depth++) {
    count += level.length;
    if (count > MOST.values || depth > MOST.depth) return true;
    level = level.flatMap((each) => (typeof each === 'object' && each !== null ? Object.values(each) : []));
  }
  return false;
}

/** The whole reply if that is JSON, since a string in it may hold a fence. Otherwise its last fenced block. */
export function jsonIn(response: string): { text: string; value?: unknown; fault?: string } {
  const parsed = (text: string): ReturnType<typeof jsonIn> => {
    try {
      return { text, value: JSON.parse(text) };
    } catch (error) {
      return { text, fault: messageOf(error).slice(0, FAULT_CHARACTERS) };
    }
  };
  const whole = parsed(answerPart(response).trim());
  const block = whole.fault ? fencedBlocks(whole.text).at(-1) : undefined;
  return block ? parsed(block.text.trim()) : whole;
}

function checkSchema(schema: PreparedSchema, response: string): Verdict {
  const { text, value, fault } = jsonIn(response);
  if (fault)
    return { correct: false, reason: 'no_answer', extracted: null, detail: `The reply is not JSON: ${fault}.` };
  const wrong = (reason: string, detail: string): Verdict => ({ correct: false, reason, extracted: text, detail });
  if (isTooLarge(value)) return wrong('too_large', `The JSON has over ${MOST.values} values or ${MOST.depth} levels.`);
  const faults = faultsOf(parseBare(text), schema);
  if (faults === TOO_COSTLY) return wrong('out_of_fuel', 'Checking the JSON against the schema took too long.');
  if (faults.length === 0) return { correct: true, reason: 'correct', extracted: text };
  const named = faults
    .slice(0, NAMED_FAULTS)
    .map(({ instanceLocation, keyword, error }) =>
      `At ${decodeURI(instanceLocation).slice(1) || '/'} (${keyword}): ${error}`.slice(0, FAULT_CHARACTERS),
    );
  const more = faults.length > NAMED_FAULTS ? [`There are ${faults.length - NAMED_FAULTS} more faults.`] : [];
  return wrong('invalid', [...named, ...more].join('\n'));
}

function verifyJson({ schema, answer }: JsonProblem, response: string): Verdict {
  const key = answer === undefined ? undefined : JSON.stringify(answer);
  const ofKey = key === undefined ? undefined : checkSchema(prepareSchema(schema), key);
  if (ofKey && !ofKey.correct) throw brokenProblem(`answer: does not fit the schema. ${ofKey.detail}`);
  const verdict = checkSchema(prepareSchema(schema), response);
  if (!verdict.correct || key === undefined || deepCompareStrict(parseBare(String(verdict.extracted)), parseBare(key)))
    return verdict;
  return { ...verdict, correct: false, reason: 'wrong_answer', detail: 'It fits the schema, but is not the answer.' };
}

export const json: Environment<JsonProblem> = {
  name: 'json',
  problemSchema,
  verify: (problem, response) => verifyJson(problem, expectText('json', response)),
  liveCheck({ schema }, response) {
    const { correct, reason, detail } = checkSchema(prepareSchema(schema), expectText('json', response));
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
      if (question?.trim()) return `${question}\n\nThe answer must fit this JSON Schema:\n${JSON.stringify(schema)}`;
      throw brokenProblem('question: is needed to ask a json problem');
    },
    earlier: ({ earlierMessages }) => earlierMessages ?? undefined,
    feedback: (_problem, { detail }) => `${detail}\nReply with the whole corrected JSON.`,
  },
};
