import { resolve } from 'node:path';
import { isTaskFile } from '../../../shared/environments/task.js';
import { VerkError } from '../../../shared/errors.js';
import { withLiteralFeedback } from '../../../shared/schemas/wording.js';
import { isHubName } from '../../model/pretrained/hub.js';
import { readDecoderConfig } from '../../model/pretrained/model-files.js';
import { inspectTask, isOwnTask } from '../../tasks/own-task.js';
import { goesToTorch } from '../../trainers/fall-back.js';
import { trainerKindOf } from '../../trainers/kinds.js';
import { checkConfig } from './checks.js';
import { type Config, evalAttempts, isPretrained } from './config.js';
import { newRunDefaults, sizeDefaults, withValidation } from './defaults.js';
import { type RawConfig, withDefaults, withSetting } from './load.js';
import { parseConfig, type ParsedConfig, type TaskSettings } from './schema.js';

/** Anything but a path is left as it is. */
const absolute = <Setting>(path: Setting): Setting =>
  typeof path === 'string' && path ? (resolve(path) as Setting) : path;

function check(config: ParsedConfig): void {
  trainerKindOf(config).check(config);
  checkConfig(config);
}

function resolveTask<Task extends TaskSettings>(task: Task): Task {
  const { env, data, prompts } = task;
  return {
    ...task,
    env: { ...env, name: isTaskFile(env.name) ? resolve(env.name) : env.name },
    prompts: withLiteralFeedback(prompts, 'stored'),
    data: { ...data, train: absolute(data.train), test: absolute(data.test), validation: absolute(data.validation) },
  };
}

/** Reads a stored config, or the last form of a new one: checks it, fills in its sizes, and makes its paths absolute. */
export function resolveConfig(raw: unknown): Config {
  const config = parseConfig(raw);
  check(config);
  const sizes = sizeDefaults(config);
  return {
    ...resolveTask(config),
    ...(config.tasks && { tasks: config.tasks.map(resolveTask) }),
    model: { ...config.model, path: absolute(config.model.path) },
    sampling: { ...config.sampling, maxTokens: sizes.maxTokens },
    sampler: { ...sizes.sampler, ...config.sampler },
    update: { ...sizes.update, ...config.update },
  };
}

/** With the record of a task of the user's own. */
async function settleTask<Task extends TaskSettings>({ task, ...settings }: Task, run: ParsedConfig): Promise<Task> {
  const { name: env, ...options } = settings.env;
  const request = { ...options, env, maxAttempts: Math.max(run.maxAttempts, evalAttempts(run)) };
  const own = isOwnTask(env, run.edge.url) && { task: await inspectTask(request, run.edge.url) };
  return {
    ...settings,
    ...own,
    data: withValidation(settings.data),
    prompts: withLiteralFeedback(settings.prompts, 'new'),
  } as Task;
}

async function settleForKind(raw: RawConfig): Promise<Config> {
  const twice = raw.tasks !== undefined && ['env', 'data'].find((key) => raw[key] !== undefined);
  if (twice) throw new VerkError('bad_config', `${twice}: with [[tasks]], each task has its own, as [tasks.${twice}]`);
  if (raw.task !== undefined && (raw.env ?? raw.tasks) === undefined)
    throw new VerkError('bad_config', 'task: a config names its task under [env], as name = "./task.ts"');
  const given = parseConfig(raw);
  const kind = trainerKindOf(given);
  const forKind = isPretrained(given) ? withDefaults(raw, kind.defaults(given)) : raw;
  const { fromScratch, ...parsed } = parseConfig(withDefaults(forKind, newRunDefaults(given)));
  const { name, ...model } = parsed.model;
  const tasks = parsed.tasks && (await Promise.all(parsed.tasks.map((task) => settleTask(task, parsed))));
  const settled = tasks
    ? { ...parsed, tasks, prompts: withLiteralFeedback(parsed.prompts, 'new') }
    : await settleTask(parsed, parsed);
  const config = parseConfig({ ...settled, model });
  // Checked first, so that a mistake is not found out only after the hub has been asked.
  check(config);
  const onHub = model.path !== undefined && isHubName(model.path) && (await kind.findModel(model.path, config));
  return resolveConfig({ ...config, model: { ...model, ...onHub } });
}

/** Settles the config of a new run: its trainer, its defaults, the records of the user's own tasks, and a model on the hub. */
export async function settleConfig(raw: RawConfig): Promise<Config> {
  if ((raw.trainer as RawConfig | undefined)?.kind !== undefined) return settleForKind(raw);
  let config: Config | undefined;
  try {
    config = await settleForKind(raw);
    const { path } = config.model;
    // This throws if the architecture is another. A model on the hub has been checked so already.
    if (path) readDecoderConfig(path);
  } catch (error) {
    if (await goesToTorch(error)) return settleForKind(withSetting(raw, 'trainer.kind', 'torch'));
    // A folder's faults are told when it is loaded, which an evaluation of a server never does.
    if (!config) throw error;
  }
  return config;
}
