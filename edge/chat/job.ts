// What a chat request asks for: the prompt, the problem that checks it, and the loop's settings.
import { VerkError } from '../../shared/errors.js';
import type { LoopJob } from '../../shared/rollouts/served-loop.js';
import { type ChatRequest, refusedField, samplingOf, schemaOf, seedOf } from '../../shared/openai/wire.js';
import type { History } from '../../shared/schemas/generate.js';
import type { ServedTask } from '../../shared/schemas/serving.js';
import type { Catalogue } from '../../shared/tasks/catalogue.js';
import type { LoadedTask } from '../../shared/tasks/loaded-task.js';
import { hasTools, operatorsCheck, requestInstance, taskInstance } from './instance.js';
import type { ChatSettings } from './settings.js';

export interface ChatJob extends LoopJob {
  request: ChatRequest;
  /** Set if `model` names a task, whose own prompt then takes the place of `messages`. */
  task?: string;
  /** Whether the request itself is the problem, as for `chat` and for a check. */
  isRequest: boolean;
  /** Whether a task's problem was made from the last user message. */
  isFromMessages: boolean;
  history?: History;
  /** Whether `sampling` is a trained run's, under what the request sets. */
  hasRunsSampling: boolean;
}

/** Some gateways take these as leave to call another server, or to sample several times. */
const REDIRECTS = ['api_base', 'base_url', 'api_key', 'extra_headers', 'best_of'];
const OTHER_MODELS = ['models', 'fallbacks', 'model_list'];

/** The names by which `model` asks for a task. The built-in `chat` needs none, and is a common name for a model. */
export function taskNames({ tasks }: ChatSettings, catalogue: Catalogue): string[] {
  const names = new Set([...tasks, ...catalogue.all].map(({ name }) => name));
  return [...names].filter((name) => name !== 'chat' || catalogue.isOwn(catalogue.named(name)));
}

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

/** A task that fails on a problem made from the messages most likely wants other fields than `question`. */
export function withProblemHint(error: unknown, { isFromMessages }: Pick<ChatJob, 'isFromMessages'>): unknown {
  const isTasksFault = error instanceof VerkError && ['task_failed', 'verifier_failed'].includes(error.code);
  if (!isFromMessages || !isTasksFault) return error;
  const hint = 'the problem was {"question": the last user message}, so send any other fields in verk.problem';
  return new VerkError(error.code, `${error.message}; ${hint}`, error.status);
}

/** The task of a request whose `model` names none. */
async function impliedTask(
  request: ChatRequest,
  { check }: ChatSettings,
  catalogue: Catalogue,
): Promise<LoadedTask | undefined> {
  const given = request.verk?.problem;
  if (given && (given.env !== undefined || check === undefined)) return catalogue.named(given.env);
  if (check !== undefined) return operatorsCheck(check, catalogue);
  return hasTools(request) ? catalogue.builtIn.named('chat') : undefined;
}

/** Throws if the request cannot be served, before anything is spent on it. */
export async function chatJob(request: ChatRequest, settings: ChatSettings, catalogue: Catalogue): Promise<ChatJob> {
  const name = taskNames(settings, catalogue).find((each) => each === request.model);
  checkAllowed(request, settings, name);
  const named = settings.tasks.find((each) => each.name === name);
  const task = name ? catalogue.named(named?.env ?? name) : await impliedTask(request, settings, catalogue);
  const env = task?.name ?? (schemaOf(request) && 'json');
  const served: Partial<ServedTask> = named ?? settings.tasks.find((each) => each.env === env) ?? {};
  const checked = { request, task, isNamed: name !== undefined, served };
  const isRequest = (await task?.reads()) === 'requests';
  const isFromMessages = checked.isNamed && !isRequest && !request.verk?.problem;
  // A temperature rescales the probabilities that the threshold was chosen on. Greedy sampling leaves them as they are.
  const isCalibrated = settings.minConfidence > 0 && served.sampling !== undefined && request.temperature !== 0;
  const posing = task && isRequest ? requestInstance(checked, task, catalogue) : taskInstance(checked, catalogue);
  return {
    request,
    task: name,
    isRequest,
    isFromMessages,
    instance: await posing.catch((error: unknown) => Promise.reject(withProblemHint(error, { isFromMessages }))),
    prompts: { ...served.prompts, ...(!name && !isRequest && { user: '{problem}' }) },
    sampling: samplingOf(isCalibrated ? { ...request, temperature: undefined } : request, served.sampling ?? {}),
    hasRunsSampling: served.sampling !== undefined,
    maxAttempts: request.verk?.maxAttempts ?? settings.maxAttempts,
    history: request.verk?.history ?? settings.history,
    seed: seedOf(request),
  };
}
