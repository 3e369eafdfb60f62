import { z } from 'zod';
import type { Problem, WordedVerdict } from '../../shared/environments/environment.js';
import { expectText } from '../../shared/environments/response-type.js';
import { ownFieldsOf, type TaskFunction } from '../../shared/environments/task.js';
import { LIMITS } from '../../shared/limits.js';
import type { WorkerEnvironment } from '../catalogue.js';
import { checkReturned, type TaskRunner } from './runner.js';

const USUAL_FEEDBACK = 'That answer is incorrect. Look for the mistake and try again.';

const cut = z.string().transform((text) => text.slice(0, LIMITS.promptLength));
const verdictSchema = z
  .preprocess(
    (value) => (typeof value === 'boolean' ? { correct: value } : value),
    z.object({
      correct: z.boolean(),
      feedback: cut.nullish(),
      reason: cut.nullish(),
      extracted: z.union([cut, z.number()]).nullish(),
      detail: cut.nullish(),
    }),
  )
  .describe('a boolean or an object with a boolean "correct"');
const textSchema = z.string().regex(/\S/).describe('text');
const problemSchema = z.looseObject({ env: z.string() });

/** A task as an environment. Whatever its language and wherever it runs, what it returns is checked here. */
export function taskEnvironment(name: string, task: TaskRunner, file?: string): WorkerEnvironment {
  const ask = async <T>(schema: z.ZodType<T>, call: TaskFunction, problem: Problem, ...more: string[]): Promise<T> => {
    const value = await task.call(call, ownFieldsOf(problem), ...more);
    return checkReturned(schema, value, call, (await task.places())[call]);
  };
  return {
    name,
    file,
    task,
    problemSchema,
    async verify(problem, response): Promise<WordedVerdict> {
      const verdict = await ask(verdictSchema, 'verify', problem, expectText(name, response));
      return {
        ...verdict,
        reason: verdict.reason || (verdict.correct ? 'correct' : 'wrong_answer'),
        extracted: verdict.extracted?.toString() ?? null,
        detail: verdict.detail || verdict.feedback || undefined,
        feedback: verdict.feedback || undefined,
      };
    },
    chat: {
      template: '{problem}',
      statement: (problem) => ask(textSchema, 'prompt', problem),
      feedback: () => USUAL_FEEDBACK,
      demonstrate: async (problem) =>
        (await task.places()).demonstrate ? ask(textSchema, 'demonstrate', problem) : undefined,
    },
  };
}
