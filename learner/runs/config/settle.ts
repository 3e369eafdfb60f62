import { resolve } from 'node:path';
import { isTaskFile } from '../../../shared/environments/task.js';
import { withLiteralFeedback } from '../../../shared/schemas/wording.js';
import { findOnHub, isHubName } from '../../model/pretrained/hub.js';
import { inspectTask, isOwnTask } from '../../tasks/own-task.js';
import { checkConfig } from './checks.js';
import { type Config, evalAttempts } from './config.js';
import { newRunDefaults, sizeDefaults } from './defaults.js';
import { type RawConfig, withDefaults } from './load.js';
import { parseConfig } from './schema.js';

/** Reads a stored config, or the last form of a new one: checks it, fills in its sizes, and makes its paths absolute. */
export function resolveConfig(raw: unknown): Config {
  const config = parseConfig(raw);
  checkConfig(config);
  const { env, data, model } = config;
  const sizes = sizeDefaults(config);
  const absolute = (path: string | undefined): string | undefined => path && resolve(path);
  return {
    ...config,
    env: { ...env, name: isTaskFile(env.name) ? resolve(env.name) : env.name },
    prompts: withLiteralFeedback(config.prompts, 'stored'),
    data: { ...data, train: absolute(data.train), test: absolute(data.test) },
    model: { ...model, path: absolute(model.path) },
    sampling: { ...config.sampling, maxTokens: sizes.maxTokens },
    sampler: { ...sizes.sampler, ...config.sampler },
    update: { ...sizes.update, ...config.update },
  };
}

/** Settles the config of a new run: its defaults, the record of a task of the user's own, and a model on the hub. */
export async function settleConfig(raw: RawConfig): Promise<Config> {
  const { task, fromScratch, ...parsed } = parseConfig(withDefaults(raw, newRunDefaults(parseConfig(raw))));
  const { name: env, ...options } = parsed.env;
  const { name, ...model } = parsed.model;
  const request = { ...options, env, maxAttempts: Math.max(parsed.maxAttempts, evalAttempts(parsed)) };
  const own = isOwnTask(env, parsed.edge.url) && { task: await inspectTask(request, parsed.edge.url) };
  const config = { ...parsed, ...own, model, prompts: withLiteralFeedback(parsed.prompts, 'new') };
  // Checked first, so that a mistake is not found out only after the hub has been asked.
  checkConfig(config);
  const onHub = model.path !== undefined && isHubName(model.path) && (await findOnHub(model.path, model.revision));
  return resolveConfig({ ...config, model: { ...model, ...onHub } });
}
