import { z } from 'zod';
import type { LiveVerdict, Problem, WordedVerdict } from '../environments/environment.js';
import { expectText } from '../environments/response-type.js';
import { ownFieldsOf, type TaskFunction } from '../environments/task.js';
import { LIMITS } from '../limits.js';
import type { Message } from '../message.js';
import { fromWire } from '../openai/messages.js';
import { wireMessageSchema } from '../openai/wire.js';
import { messageSchema } from '../schemas/generate.js';
import { unknownField } from '../validation.js';
import { loadChat } from './chat-task.js';
import type { AttemptFacts, LoadedTask } from './loaded-task.js';
import type { Pacer } from './pacer.js';
import { checkReturned, type TaskRunner } from './runner.js';
import { taskMaker } from './task-problems.js';

const USUAL_FEEDBACK = 'That answer is incorrect. Look for the mistake and try again.';

const cut = z.string().transform((text) => text.slice(0, LIMITS.promptLength));
const VERDICT_FIELDS = {
  correct: z.boolean(),
  score: z.number().min(0).max(1).nullish(),
  feedback: cut.nullish(),
  reason: cut.nullish(),
  extracted: z.union([cut, z.number()]).nullish(),
  detail: cut.nullish(),
};
const LIVE_FIELDS = { accepted: z.boolean(), feedback: cut.nullish() };

/** A boolean stands for the first field. Any field but these is dropped with a warning. */
function resultSchema<Fields extends z.ZodRawShape>(
  name: TaskFunction,
  fields: Fields,
): z.ZodType<z.infer<z.ZodObject<Fields>> & { warning?: string }> {
  const known = Object.keys(fields);
  const withWarning = (value: unknown): unknown => {
    if (typeof value === 'boolean') return { [known[0]]: value };
    if (typeof value !== 'object' || value === null) return value;
    const unknown = unknownField(Object.keys(value), known);
    // Read by name, since a spread would lose a class's getters.
    return {
      ...Object.fromEntries(known.map((field) => [field, Reflect.get(value, field)])),
      warning: unknown && `${name}: ${unknown}`,
    };
  };
  const schema = z.preprocess(withWarning, z.object({ ...fields, warning: z.string().optional() }));
  return schema.describe(`a boolean or an object with a boolean "${known[0]}"`) as z.ZodType<
    z.infer<z.ZodObject<Fields>>
  >;
}

const verdictSchema = resultSchema('verify', VERDICT_FIELDS);
const liveSchema = resultSchema('liveCheck', LIVE_FIELDS);
const textSchema = z.string().regex(/\S/).describe('text');
const demonstrationSchema = z.string().nullish().describe('text or nothing');
/** A task may hand on a served conversation's calls, results and images. */
const conversedSchema = wireMessageSchema
  .refine(
    ({ role, content, tool_calls: calls }) =>
      ['tool', 'developer'].includes(role) || Array.isArray(calls) || Array.isArray(content),
  )
  .transform(fromWire);
const promptMessageSchema = z.unknown().transform((message, context): Message => {
  const parsed = conversedSchema.safeParse(message).data ?? messageSchema.safeParse(message);
  if (!('success' in parsed)) return parsed;
  for (const { path, message } of parsed.error?.issues ?? []) context.addIssue({ code: 'custom', path, message });
  return parsed.data ?? z.NEVER;
});
const chatSchema = z
  .array(promptMessageSchema)
  .refine((chat) => {
    const last = chat.at(-1);
    return last?.role === 'tool' || (last?.role === 'user' && (/\S/.test(last.content) || last.original));
  }, "the last must be a user's, with text, or a tool's")
  .describe('a chat of messages with "role" and "content"');
const problemSchema = z.looseObject({ env: z.string() });

/** Whatever a task's language and wherever it runs, what it returns is checked here. */
function taskFunctions(name: string, runner: TaskRunner): Required<Pick<LoadedTask, 'verify' | 'liveCheck' | 'chat'>> {
  const ask = async <T>(
    schema: z.ZodType<T>,
    call: TaskFunction,
    problem: Problem,
    response?: string,
    facts?: AttemptFacts,
  ): Promise<T> => {
    const value = await runner.call(call, [ownFieldsOf(problem), ...(response === undefined ? [] : [response])], facts);
    return checkReturned(schema, value, call, (await runner.places())[call]);
  };
  return {
    async verify(problem, response, facts): Promise<WordedVerdict> {
      const verdict = await ask(verdictSchema, 'verify', problem, expectText(name, response), facts);
      // It is for a wrong answer, and would mislead beside a right one.
      const feedback = (!verdict.correct && verdict.feedback) || undefined;
      return {
        ...verdict,
        score: verdict.score ?? undefined,
        reason: verdict.reason || (verdict.correct ? 'correct' : 'wrong_answer'),
        extracted: verdict.extracted?.toString() ?? null,
        detail: verdict.detail || feedback,
        feedback,
      };
    },
    async liveCheck(problem, response, facts): Promise<LiveVerdict | undefined> {
      if (!(await runner.places()).liveCheck) return undefined;
      const live = await ask(liveSchema, 'liveCheck', problem, expectText(name, response), facts);
      return { ...live, feedback: live.feedback || undefined };
    },
    chat: {
      template: '{problem}',
      async statement(problem) {
        const value = await runner.call('prompt', [ownFieldsOf(problem)]);
        return checkReturned<string | Message[]>(
          Array.isArray(value) ? chatSchema : textSchema,
          value,
          'prompt',
          (await runner.places()).prompt,
        );
      },
      feedback: () => USUAL_FEEDBACK,
      async demonstrate(problem) {
        if (!(await runner.places()).demonstrate) return undefined;
        return (await ask(demonstrationSchema, 'demonstrate', problem)) ?? undefined;
      },
    },
  };
}

/** A task in its short form. Without a `prompt` it is a check, which a Python task's server has to tell first. */
export function loadShortTask(name: string, runner: TaskRunner, pacer: Pacer, file?: string): LoadedTask {
  const own = taskFunctions(name, runner);
  const chosen = async (): Promise<typeof own> => {
    const { prompt, verify } = await runner.places();
    return prompt ? own : loadChat(pacer, { liveCheck: own.liveCheck, verify: verify ? own.verify : undefined });
  };
  return {
    ...{ name, file, problemSchema, takesAnyField: true },
    maker: taskMaker(name, runner),
    async reads() {
      const { prompt, calls } = await runner.places();
      if (!prompt) return 'requests';
      return calls ? 'calls' : 'text';
    },
    verify: async (...attempt) => (await chosen()).verify(...attempt),
    liveCheck: async (...attempt) => (await chosen()).liveCheck(...attempt),
    chat: {
      ...own.chat,
      statement: async (problem) => (await chosen()).chat.statement(problem),
      demonstrate: async (...asked) => (await chosen()).chat.demonstrate?.(...asked),
    },
  };
}
