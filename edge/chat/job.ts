// What a chat request asks for: the prompt, the problem that checks it, and the loop's settings.
import { asProblem } from '../../shared/environments/task.js';
import { VerkError } from '../../shared/errors.js';
import { fromWire } from '../../shared/openai/messages.js';
import type { LoopJob } from '../../shared/rollouts/served-loop.js';
import { type ChatRequest, refusedField, samplingOf, schemaOf, seedOf, textOf } from '../../shared/openai/wire.js';
import type { History } from '../../shared/schemas/generate.js';
import type { ServedTask } from '../../shared/schemas/serving.js';
import type { Catalogue } from '../../shared/tasks/catalogue.js';
import type { ProblemInstance } from '../../shared/tasks/loaded-task.js';
import type { ChatSettings } from './settings.js';

export interface ChatJob extends LoopJob {
  request: ChatRequest;
  /** Set if `model` names a task, whose own prompt then takes the place of `messages`. */
  task?: string;
  history?: History;
}

/** Some gateways take these as leave to call another server, or to sample several times. */
const REDIRECTS = ['api_base', 'base_url', 'api_key', 'extra_headers', 'best_of'];
const OTHER_MODELS = ['models', 'fallbacks', 'model_list'];

export const taskNames = ({ tasks }: ChatSettings, catalogue: Catalogue): string[] => [
  ...new Set([...tasks, ...catalogue.all].map(({ name }) => name)),
];

export const unknownModel = (model: string): VerkError =>
  new VerkError(
    'model_not_found',
    `model: "${model.slice(0, 100)}" is not served here; /v1/models lists those that are`,
    404,
  );

function checkAllowed(request: ChatRequest, settings: ChatSettings, task: string | undefined): void {
  const { allowedModels, attemptCap } = settings;
  const barred = [...REDIRECTS, ...(allowedModels.length > 0 ? OTHER_MODELS : [])];
  const field = barred.find((name) => (request[name] ?? 1) !== 1);
  if (field) throw refusedField(field, "is the Worker's operator's to choose");
  if (!task && allowedModels.length > 0 && !allowedModels.includes(request.model)) throw unknownModel(request.model);
  if ((request.verk?.maxAttempts ?? 1) > attemptCap) {
    throw new VerkError('invalid_request', `verk.maxAttempts: this Worker allows at most ${attemptCap}`);
  }
  if (!task && request.messages.length === 0) {
    throw new VerkError('invalid_request', 'messages: must not be empty, unless model names a task of /v1/models');
  }
}

const questionIn = ({ messages }: ChatRequest): string =>
  textOf(messages.findLast(({ role }) => role === 'user')?.content);

function taskProblem(request: ChatRequest, env: string, catalogue: Catalogue): Record<string, unknown> {
  const given = request.verk?.problem;
  if (!given && !questionIn(request)) {
    throw new VerkError('invalid_request', 'messages: a task needs a user message with its question, or verk.problem');
  }
  const other = catalogue.all.find(({ name }) => name !== env && name === given?.env);
  if (other) throw new VerkError('invalid_request', `verk.problem: is a ${other.name} problem, but model names ${env}`);
  return {
    ...(env === 'json' && { schema: schemaOf(request) }),
    ...asProblem(env, given ?? { question: questionIn(request) }),
  };
}

/** A task that fails on a problem made from the messages most likely wants other fields than `question`. */
export function withProblemHint(error: unknown, { verk }: ChatRequest): unknown {
  const isTasksFault = error instanceof VerkError && ['task_failed', 'verifier_failed'].includes(error.code);
  if (verk?.problem || !isTasksFault) return error;
  const hint = 'the problem was {"question": the last user message}, so send any other fields in verk.problem';
  return new VerkError(error.code, `${error.message}; ${hint}`, error.status);
}

/** What checks a reply. `problem` is absent if there is only `response_format`, or nothing. */
async function instanceOf(
  request: ChatRequest,
  problem: Record<string, unknown> | undefined,
  { task, served }: { task?: string; served: Partial<ServedTask> },
  catalogue: Catalogue,
): Promise<ProblemInstance> {
  const schema = schemaOf(request);
  const { builtIn } = catalogue;
  const formatProblem = builtIn.withServedDefaults({
    ...(!problem && served.problem),
    env: 'json',
    schema: schema ?? true,
  });
  const whole = problem && catalogue.withServedDefaults({ ...served.problem, ...problem });
  const own = whole && (await (task ? catalogue.pose(whole) : catalogue.parseGradable(whole)));
  if (schema && own && !own.task.chat) {
    throw refusedField('response_format', `${own.task.name} is played in tokens, and gives no JSON`);
  }
  const isFormatItself = own?.task.name === 'json' && whole?.schema === schema && !catalogue.isOwn(own.task);
  const format = schema && (isFormatItself ? own : await builtIn.parseGradable(formatProblem));
  const instance = { ...(own ?? format ?? { ...builtIn.parse(formatProblem), isUnchecked: true }), format };
  // With `restate`, it is the caller's own question that is asked again.
  return task ? instance : { ...instance, opening: request.messages.map(fromWire), statement: questionIn(request) };
}

/** Throws if the request cannot be served, before anything is spent on it. */
export async function chatJob(request: ChatRequest, settings: ChatSettings, catalogue: Catalogue): Promise<ChatJob> {
  const task = taskNames(settings, catalogue).find((name) => name === request.model);
  checkAllowed(request, settings, task);
  const named = settings.tasks.find(({ name }) => name === task);
  const problem = task ? taskProblem(request, named?.env ?? task, catalogue) : (request.verk?.problem ?? undefined);
  const env = problem ? catalogue.parse(problem).task.name : schemaOf(request) && 'json';
  const served: Partial<ServedTask> = named ?? settings.tasks.find((each) => each.env === env) ?? {};
  return {
    request,
    task,
    instance: await instanceOf(request, problem, { task, served }, catalogue),
    prompts: { ...served.prompts, ...(!task && { user: '{problem}' }) },
    sampling: samplingOf(request, served.sampling ?? {}),
    maxAttempts: request.verk?.maxAttempts ?? settings.maxAttempts,
    history: request.verk?.history ?? settings.history,
    seed: seedOf(request),
  };
}
