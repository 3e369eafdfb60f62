import { withLiteralFeedback } from '../../../shared/schemas/wording.js';
import { findOnHub, isHubName } from '../../model/pretrained/hub.js';
import { inspectTask, isOwnTask } from '../../tasks/own-task.js';
import { withLaterDefaults } from './later-defaults.js';
import type { RawConfig } from './load.js';
import { parseWithModelDefaults } from './defaults.js';
import { type Config, evalAttempts, resolveConfig } from './resolve.js';
import type { ParsedConfig } from './schema.js';

/** A model on the hub becomes its folder in the cache, which has no weights yet. */
async function withModelFound(config: ParsedConfig): Promise<ParsedConfig> {
  const { name, ...model } = config.model;
  if (model.path === undefined || !isHubName(model.path)) return { ...config, model };
  return { ...config, model: { ...model, ...(await findOnHub(model.path, model.revision)) } };
}

/** Resolves the config of a new run. A task of the user's own is loaded and tried for that, and recorded in it. */
export async function prepareConfig(raw: RawConfig): Promise<Config> {
  const { task, ...parsed } = parseWithModelDefaults(raw);
  const config = { ...withLaterDefaults(parsed), prompts: withLiteralFeedback(parsed.prompts, false) };
  const { name: env, ...options } = config.env;
  const maxAttempts = Math.max(config.maxAttempts, evalAttempts(config));
  const own = isOwnTask(env, config.edge.url) && {
    task: await inspectTask({ ...options, env, maxAttempts }, config.edge.url),
  };
  // Checked first, so that a mistake is not found out only after the hub has been asked.
  resolveConfig({ ...config, ...own });
  return resolveConfig({ ...(await withModelFound(config)), ...own });
}
