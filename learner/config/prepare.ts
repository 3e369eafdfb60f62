import { withLiteralFeedback } from '../../shared/schemas/wording.js';
import { parseOrThrow } from '../../shared/validation.js';
import { inspectTask, isOwnTask } from '../tasks/own-task.js';
import { withLaterDefaults } from './later-defaults.js';
import { type Config, evalAttempts, resolveConfig } from './resolve.js';
import { configSchema } from './schema.js';

/** Resolves the config of a new run. A task of the user's own is loaded and tried for that, and recorded in it. */
export async function prepareConfig(raw: unknown): Promise<Config> {
  const { task, ...parsed } = parseOrThrow(configSchema, raw, { code: 'bad_config' });
  const config = { ...withLaterDefaults(parsed), prompts: withLiteralFeedback(parsed.prompts, false) };
  const { name: env, ...options } = config.env;
  if (!isOwnTask(env, config.edge.url)) return resolveConfig(config);
  const maxAttempts = Math.max(config.maxAttempts, evalAttempts(config));
  return resolveConfig({ ...config, task: await inspectTask({ ...options, env, maxAttempts }, config.edge.url) });
}
