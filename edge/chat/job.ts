// What a chat request asks for: the prompt, the problem that checks it, and the loop's settings.
import { asProblem } from '../../shared/environments/task.js';
import { VerkError } from '../../shared/errors.js';
import { type ChatRequest, refusedField, samplingOf, schemaOf, textOf } from '../../shared/openai/wire.js';
import type { History, Sampling } from '../../shared/schemas/generate.js';
import type { ServedTask } from '../../shared/schemas/serving.js';
import type { Prompts } from '../../shared/schemas/wording.js';
import type { Catalogue, ProblemInstance } from '../../shared/tasks/catalogue.js';
import type { ChatSettings } from './settings.js';

export interface ChatJob {
  request: ChatRequest;
  /** Set if `model` names a task, whose own prompt then takes the place of `messages`. */
  task?: string;
  /** Absent if there is nothing to check the reply against. */
  instance?: ProblemInstance;
  /** The request's `response_format`, if that is not `instance` itself. A reply must pass both. */
  format?: ProblemInstance;
  prompts: Prompts;
  sampling: Partial<Sampling>;
  maxAttempts: number;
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

function taskProblem(request: ChatRequest, env: string, catalogue: Catalogue): object {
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

/** The problem of a request whose own messages are the prompt. */
function messagesProblem(request: ChatRequest): Record<string, unknown> | undefined {
  if (request.verk?.problem) return request.verk.problem;
  const schema = schemaOf(request);
  return schema && { env: 'json', schema };
}

const formatCheck = (schema: object, catalogue: Catalogue): Promise<ProblemInstance> =>
  catalogue.builtIn.parseGradable({ env: 'json', schema, assertFormats: true });

/** Throws if the request cannot be served, before anything is spent on it. */
export async function chatJob(request: ChatRequest, settings: ChatSettings, catalogue: Catalogue): Promise<ChatJob> {
  const task = taskNames(settings, catalogue).find((name) => name === request.model);
  checkAllowed(request, settings, task);
  const named = settings.tasks.find(({ name }) => name === task);
  const problem = task ? taskProblem(request, named?.env ?? task, catalogue) : messagesProblem(request);
  const env = problem && catalogue.parse(problem).environment.name;
  const served: Partial<ServedTask> = named ?? settings.tasks.find((each) => each.env === env) ?? {};
  const job = {
    request,
    task,
    prompts: served.prompts ?? {},
    sampling: samplingOf(request, served.sampling ?? {}),
    maxAttempts: request.verk?.maxAttempts ?? settings.maxAttempts,
    history: request.verk?.history ?? settings.history,
  };
  if (!problem) return job;
  const whole: Record<string, unknown> = {
    ...(env === 'json' && { assertFormats: true }),
    ...served.problem,
    ...problem,
  };
  const schema = schemaOf(request);
  if (schema && !catalogue.named(env).chat)
    throw refusedField('response_format', `${env} is played in tokens, and gives no JSON`);
  const format =
    schema && (env !== 'json' || whole.schema !== schema) ? await formatCheck(schema, catalogue) : undefined;
  if (task) return { ...job, format, instance: await catalogue.pose(whole) };
  // With `restate`, it is the caller's own question that is asked again.
  const instance = { ...(await catalogue.parseGradable(whole)), statement: questionIn(request) };
  return { ...job, format, instance, prompts: { ...job.prompts, user: '{problem}' } };
}
