import type { Context } from 'hono';
import { describe } from '../../shared/environments/describe.js';
import type { Problem } from '../../shared/environments/environment.js';
import { sampleOf } from '../../shared/environments/generate.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { describeRequestSchema, type Description } from '../../shared/schemas/describe.js';
import type { EdgeEnv } from '../bindings.js';
import { respondSlowly } from '../respond.js';
import { refuseOptions, sampleProblem } from '../../shared/tasks/task-problems.js';

/** The trial finds a fault in generating or posing before a model is loaded. */
export async function describeEnvironment(c: Context<EdgeEnv>): Promise<Response> {
  const { env, maxAttempts, trial, ...options } = await readJsonBody(c.req.raw, describeRequestSchema);
  const catalogue = c.get('catalogue');
  const environment = catalogue.named(env);
  const { name, task, generator } = environment;
  if (!generator) refuseOptions(name, options);
  return respondSlowly(c, async (): Promise<Description> => {
    const places = await task?.places();
    const tasksOwn = places && { generates: 'generate' in places, demonstrates: 'demonstrate' in places };
    const draw = async (): Promise<Problem | undefined> =>
      task && tasksOwn?.generates ? sampleProblem(name, task) : sampleOf(environment, options);
    const sample = trial ? await draw() : undefined;
    if (sample) await catalogue.pose(sample);
    return { ...describe(environment, sample, maxAttempts), ...tasksOwn };
  });
}
