// What `verk eval` and `verk try` both begin with: settings, problems, a model, and a Worker between them.
import { basename } from 'node:path';
import { LIMITS } from '../../shared/limits.js';
import { environmentOfFile, type ProblemsRead } from '../data/problems.js';
import { openTransport } from '../transport/open-transport.js';
import type { Transport } from '../transport/transport.js';
import { type Config, tasksOf } from '../runs/config/config.js';
import { configSchema } from '../runs/config/schema.js';
import { runIn } from '../runs/store/folder.js';
import { openEndpoint } from '../samplers/endpoint.js';
import { inspectTask, isOwnTask } from '../tasks/own-task.js';
import { changeNotice, type TaskRecord } from '../tasks/task-record.js';
import { askedConfig } from './asked-config.js';
import type { EvalProblems } from './distinct.js';
import { openModel } from './open-model.js';
import { type EvalOptions, type EvalPlan, type EvalSettings, generatorOptions, planEvaluation } from './plan.js';
import { fileProblems, generatedProblems } from './problems.js';
import type { Policy } from './policy.js';

export interface PolicyContext {
  /** For the server at `--url`. */
  apiKey?: string;
  signal?: AbortSignal;
  note(message: string): void;
}

export interface Prepared extends EvalPlan {
  env?: string;
  run?: Config;
  task?: TaskRecord;
  fromFile?: ProblemsRead;
}

export interface Opened extends EvalProblems, Pick<ProblemsRead, 'rows'> {
  policy: Policy;
  transport: Transport;
}

/** Of a mix, the task that `env` names by its name, its environment or its file, or else the first. */
function withTaskChosen(run: Config | undefined, env = ''): (Config & { name?: string }) | undefined {
  if (!run?.tasks) return run;
  const tasks = tasksOf(run);
  return (
    tasks.find(({ name }) => name === env) ??
    tasks.find((task) => basename(task.env.name) === basename(env)) ??
    tasks[0]
  );
}

async function ownTaskOf(
  env: string | undefined,
  options: EvalOptions,
  run: Config | undefined,
  note: PolicyContext['note'],
): Promise<TaskRecord | undefined> {
  if (env === undefined || !isOwnTask(env, options.edge)) return undefined;
  const own = run?.task && basename(run.env.name) === basename(env) ? run : undefined;
  const request = { ...generatorOptions(options, own), env, maxAttempts: LIMITS.maxAttempts };
  const task = await inspectTask(request, options.edge);
  const changed = changeNotice(env, own?.task?.sha256, task.sha256);
  if (changed) note(changed);
  return task;
}

async function openServer(
  options: EvalOptions & { statesDefaults: boolean },
  { apiKey: key, note, signal }: PolicyContext,
): Promise<Policy> {
  const { url = '', concurrency = 8, timeout: timeoutSeconds = 600, retries = 6 } = options;
  const settings = { ...options, url, key, concurrency, timeoutSeconds, retries, note };
  const { sampler, address, model, caveats } = await openEndpoint(settings, signal);
  const name = model === undefined ? address : `${model} at ${address}`;
  // A call for each problem, so that a slow reply holds up no other problem.
  const batching = { batchTrajectories: 1, parallelCalls: concurrency };
  return { name, identity: { url: address, name: model }, sampler, caveats, readsText: true, ...batching };
}

async function openPolicy(
  asked: EvalOptions,
  run: Config | undefined,
  { history, templateArgs, prompts }: EvalSettings,
  context: PolicyContext,
): Promise<Policy> {
  const isSet = asked.config !== undefined || asked.set?.some((assignment) => /^threads\s*=/.test(assignment));
  const threads = asked.threads ?? (isSet ? run?.threads : undefined);
  const options = { ...asked, threads, history, templateArgs, reasoningTags: prompts.reasoningTags };
  const inherited = { templateArgs: templateArgs ?? run?.model.templateArgs };
  if (options.url !== undefined)
    return openServer({ ...options, ...inherited, statesDefaults: options.model !== undefined }, context);
  if (options.model === undefined) return openModel({ config: run }, options, context.note);
  const trained = asked.config === undefined ? run : runIn(options.model);
  return openModel(
    { folder: options.model, config: trained },
    { ...options, ...(!trained && inherited) },
    context.note,
  );
}

/** All that is quick, so that a wrong path is not found out after a large model has loaded. */
export async function prepareEvaluation(asked: EvalOptions, { note }: PolicyContext): Promise<Prepared> {
  const { config, envOptions } = await askedConfig(asked, note);
  const run = withTaskChosen(config, asked.env);
  const columns = { question: asked.questionColumn, answer: asked.answerColumn };
  const env =
    (asked.env === run?.name ? undefined : asked.env) ??
    run?.env.name ??
    (asked.data && (await environmentOfFile(asked.data, columns)));
  const options = { ...asked, env, envOptions };
  const task = await ownTaskOf(env, options, run, note);
  const { settings, origin } = planEvaluation(options, run, task);
  const fromFile = 'file' in origin ? await fileProblems(origin, settings, task, note) : undefined;
  return { settings, origin, env, run, task, fromFile };
}

export async function withPolicy<T>(
  { settings, origin, env, run, fromFile }: Prepared,
  options: EvalOptions,
  context: PolicyContext,
  work: (opened: Opened) => Promise<T>,
): Promise<T> {
  const edge = configSchema.shape.edge.parse({ url: options.edge, learnerPort: options.learnerPort });
  const policy = await openPolicy(options, run, settings, context);
  let transport: Transport | undefined;
  try {
    const groupTokens = settings.samples * settings.maxAttempts * settings.sampling.maxTokens;
    transport = await openTransport({ edge, envs: env ? [env] : [], groupTokens }, context);
    const asked =
      'file' in origin
        ? { problems: fromFile?.problems ?? [], isWholeGame: false }
        : await generatedProblems(origin, settings, transport.client, context.note);
    return await work({ policy, transport, ...asked, rows: fromFile?.rows });
  } finally {
    await Promise.all([transport?.close(), policy.sampler.release()]);
    await policy.close?.();
  }
}
