// `verk/worker`: the Worker as a library, for a project that deploys environments of its own.
import type { Hono } from 'hono';
import { appWith } from './app.js';
import type { EdgeEnv } from './bindings.js';
import { parseServing } from './chat/settings.js';
import type { Redact } from '../shared/records.js';
import { type OwnEnvironment, ownTask } from '../shared/tasks/own-task.js';

export type { AsyncEnvironment, Environment } from '../shared/environments/environment.js';
export type { Check, CheckedRequest, Task, TaskContext, TaskVerdict } from '../shared/environments/task.js';
export type { ChatRecord, Redact } from '../shared/records.js';
export type { Bindings } from './bindings.js';

export interface AppOptions {
  /** Tasks, each with a `name`, and whole environments. They are served beside the built-in ones. */
  environments?: readonly OwnEnvironment[];
  /** The content of the serving.json that `verk export` writes: a run's wording, sampling, history and K. */
  serving?: object;
  /** Is given each record before it goes to the bucket RECORDS, and returns it, changed or not, or null to drop it. */
  redact?: Redact;
}

/**
 * The Hono app. Export it as a Worker's default, or add routes to it first.
 * @example
 * export default createApp({ environments: [{ name: 'sums', prompt, verify }] });
 */
export function createApp({ environments = [], serving, redact }: AppOptions = {}): Hono<EdgeEnv> {
  return appWith(
    environments.map((environment) => ownTask(environment, { where: 'createApp' })),
    serving && parseServing(serving, 'createApp: serving'),
    redact,
  );
}
