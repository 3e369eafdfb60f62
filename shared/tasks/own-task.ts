// A user's own JavaScript, in a Worker or in their own process: a task, or a whole environment.
import { z } from 'zod';
import type { AsyncEnvironment, Problem, Verdict } from '../environments/environment.js';
import { shapeSchema } from '../environments/picture.js';
import { type Check, type Task, TASK_FUNCTIONS, type TaskFunction } from '../environments/task.js';
import { VerkError } from '../errors.js';
import { Rng } from '../random.js';
import { verdictSchema } from '../schemas/common.js';
import { parseOrThrow, suggestion } from '../validation.js';
import type { Pacer } from './pacer.js';
import { Guard, type Source } from './guard.js';
import { generatorMaker, type LoadedTask } from './loaded-task.js';
import { checkReturned, type TaskRunner } from './runner.js';
import { secretsOf } from './secrets.js';
import { loadShortTask } from './short-task.js';

export type OwnEnvironment = AsyncEnvironment | Task<object> | Check<object>;

/** What a process or a request lends to the tasks that it loads. */
export interface TaskHost {
  pacer: Pacer;
  /** Where secrets are looked up. */
  variables: object;
  signal?: AbortSignal;
}

export interface OwnTask {
  secrets: readonly string[];
  /** Throws if a secret is missing. */
  load(host: TaskHost): LoadedTask;
}

export const aFunction = z.custom((value) => typeof value === 'function', 'must be a function');
const common = {
  name: z.string().min(1),
  timeoutSeconds: z.number().positive().optional(),
  secrets: z.custom((value) => typeof value !== 'string', 'must be a list of names').optional(),
  verify: aFunction,
  liveCheck: aFunction.optional(),
};
/** A task may keep data of its own under `secrets`, such as a game's numbers. That declares nothing. */
const secretNamesSchema = z.array(z.string()).catch([]);
const taskSchema = z.object({
  ...common,
  prompt: aFunction.optional(),
  verify: aFunction.optional(),
  generate: aFunction.optional(),
  demonstrate: aFunction.optional(),
});
const environmentSchema = z.object({
  ...common,
  problemSchema: z.custom((value) => value instanceof z.ZodType, 'must be a zod 4 schema'),
  chat: z.object({ template: z.string(), statement: aFunction, feedback: aFunction }).optional(),
});
const wholeVerdictSchema = verdictSchema
  .extend({ feedback: z.string().optional() })
  .describe('a verdict with "correct", "reason" and "extracted"');
const wholeLiveSchema = wholeVerdictSchema
  .pick({ reason: true, detail: true, feedback: true })
  .partial()
  .extend({ accepted: z.boolean() })
  .optional()
  .describe('an object with a boolean "accepted"');
const pictureSchema = shapeSchema.describe('a picture');

/** A copy, so that a verifier that changes its problem changes no other attempt's. */
function withBigInts(args: unknown[]): unknown[] {
  const isBig = (value: unknown): value is { $int: string } =>
    typeof value === 'object' && value !== null && '$int' in value && Object.keys(value).length === 1;
  return JSON.parse(
    JSON.stringify(args, (_key, value: unknown) => (typeof value === 'bigint' ? { $int: String(value) } : value)),
    (_key, value: unknown) => (isBig(value) ? BigInt(value.$int) : value),
  );
}

/**
 * The check that decides in service, if it asks for `calls`. One that does not would take a call for an empty answer,
 * so a call that meets its schema goes back to the app without it.
 */
function readerOfCalls({
  liveCheck,
  verify,
}: Partial<Pick<OwnEnvironment, 'liveCheck' | 'verify'>>): string | undefined {
  const check = liveCheck ?? verify;
  if (!check || (check.length < 3 && !/\bcalls\b/.test(String(check)))) return undefined;
  return liveCheck ? 'liveCheck' : 'verify';
}

function bundledRunner(task: Task<object> | Check<object>, guard: Guard): TaskRunner {
  const functions = task as unknown as Record<TaskFunction, (...args: unknown[]) => unknown>;
  const places = Object.fromEntries(
    TASK_FUNCTIONS.flatMap((name) => (functions[name] !== undefined ? [[name, guard.placeOf(name)]] : [])),
  );
  return {
    places: async () => ({ ...places, ...(readerOfCalls(task) && { calls: readerOfCalls(task) }) }),
    call(name, args, facts) {
      if (facts) return guard.check(name, args, facts, (context) => functions[name](...withBigInts(args), context));
      return guard.awaited(name, args, () =>
        name === 'generate' ? functions[name](new Rng(Number(args[0]))) : functions[name](...withBigInts(args)),
      );
    },
  };
}

/** `part`, with each of its functions called through the guard. */
function guarded<T extends object | undefined>(part: T, guard: Guard): T {
  if (!part) return part;
  const through = (name: string, member: unknown): unknown =>
    typeof member === 'function'
      ? (...args: unknown[]) => guard.now(name, args, () => member.apply(part, args))
      : member;
  return new Proxy({}, { get: (_empty, name) => through(String(name), Reflect.get(part, name)) }) as T;
}

function wholeEnvironment(own: AsyncEnvironment, guard: Guard, file: string | undefined): LoadedTask {
  const { name, problemSchema, generator, chat, tokens, aids } = own;
  const { drawHidden, independentCeiling, hasLiveCheck, draw } = guarded(own, guard);
  return {
    ...{ name, file, problemSchema, drawHidden, independentCeiling, aids },
    reads: async () => (readerOfCalls(own) ? 'calls' : 'text'),
    chat: guarded(chat, guard),
    tokens: guarded(tokens, guard),
    maker: generatorMaker({ name, generator: guarded(generator, guard), chat }),
    async verify(problem, response, facts) {
      const args = structuredClone([problem, response] as const);
      const verdict = await guard.check('verify', [...args], facts, (context) => own.verify(...args, context));
      return checkReturned(wholeVerdictSchema, verdict, 'verify', guard.placeOf('verify'));
    },
    async liveCheck(problem, response, facts) {
      if (!own.liveCheck || hasLiveCheck?.(problem) === false) return undefined;
      const args = structuredClone([problem, response] as const);
      const live = await guard.check('liveCheck', [...args], facts, (context) => own.liveCheck?.(...args, context));
      return checkReturned(wholeLiveSchema, live, 'liveCheck', guard.placeOf('liveCheck'));
    },
    draw:
      draw &&
      ((problem: Problem, verdict: Verdict) =>
        checkReturned(pictureSchema, draw(problem, verdict), 'draw', guard.placeOf('draw'))),
  };
}

/** Checks the user's object. `where` names it in errors, and `usualName` is its name if it has none. */
export function ownTask(given: unknown, origin: { where: string; usualName?: string; source?: Source }): OwnTask {
  const { where, usualName, source } = origin;
  if (typeof given !== 'object' || given === null) {
    throw new VerkError('bad_task', `${where}: a task is an object with the functions prompt and verify`);
  }
  const own = given as OwnEnvironment;
  const isWhole = 'problemSchema' in own;
  const nearest = (name: string): string | undefined => Object.keys(own).find((key) => suggestion(key, [name]));
  const isCheck = !('prompt' in own) && !nearest('prompt') && ('liveCheck' in own || 'verify' in own);
  const missing = (isWhole ? ['verify'] : isCheck ? [] : ['prompt', 'verify']).find((needed) => !(needed in own));
  if (missing) {
    const near = nearest(missing);
    const hint = near
      ? `is "${near}" meant?`
      : 'write the task as `export default { prompt, verify }`, or a check as `export default { liveCheck }`';
    throw new VerkError('bad_task', `${where}: has no function ${missing}; ${hint}`);
  }
  // It would be passed over, and the answer key would end trajectories without a word.
  const stray = Object.keys(own).find((key) => key !== 'liveCheck' && /^live_?che?c?ks?$/i.test(key));
  if (stray && !own.liveCheck)
    throw new VerkError('bad_task', `${where}: "${stray}" is not read; did you mean "liveCheck"?`);
  const members = Object.create(own, { name: { value: own.name ?? usualName } });
  const schema: z.ZodType<{ name: string }> = isWhole ? environmentSchema : taskSchema;
  const { name } = parseOrThrow(schema, members, { code: 'bad_task', prefix: `${where}: ` });
  const { timeoutSeconds } = own;
  const names = secretNamesSchema.parse(own.secrets);
  return {
    secrets: names,
    load({ pacer, variables, signal }) {
      const secrets = secretsOf(source?.file ?? name, names, variables);
      const guard = new Guard(name, { pacer, secrets, signal, timeoutSeconds, source });
      if ('problemSchema' in own) return wholeEnvironment(own, guard, source?.file);
      return loadShortTask(name, bundledRunner(own, guard), pacer, source?.file);
    },
  };
}
