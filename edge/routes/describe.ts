import type { Context } from 'hono';
import { describe } from '../../shared/environments/describe.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { describeRequestSchema, type Description } from '../../shared/schemas/describe.js';
import type { EdgeEnv } from '../bindings.js';
import { respondSlowly } from '../respond.js';
import { NO_OPTIONS, refuseOptions } from '../../shared/tasks/task-problems.js';

/** The trial finds a fault in generating or posing before a model is loaded. */
export async function describeEnvironment(c: Context<EdgeEnv>): Promise<Response> {
  const { env, maxAttempts, trial, ...options } = await readJsonBody(c.req.raw, describeRequestSchema);
  const catalogue = c.get('catalogue');
  const task = catalogue.named(env);
  const { optionsSchema = NO_OPTIONS } = task.maker;
  if (optionsSchema === NO_OPTIONS) refuseOptions(task.name, options);
  return respondSlowly(c, async (): Promise<Description> => {
    const abilities = await task.maker.abilities();
    const sample = trial ? await task.maker.sample(options) : undefined;
    if (sample) await catalogue.pose(sample);
    return { ...describe(task, sample, maxAttempts), ...abilities };
  });
}
