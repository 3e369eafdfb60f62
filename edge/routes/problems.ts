import type { Context } from 'hono';
import type { Problem, Split } from '../../shared/environments/environment.js';
import { noGenerator, problemSourceOf } from '../../shared/environments/generate.js';
import { VerkError } from '../../shared/errors.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { LIMITS } from '../../shared/limits.js';
import { type ProblemsReply, problemsRequestSchema } from '../../shared/schemas/problems.js';
import type { EdgeEnv } from '../bindings.js';
import type { WorkerEnvironment } from '../../shared/tasks/catalogue.js';
import { respondSlowly } from '../respond.js';
import { refuseOptions, taskProblems } from '../../shared/tasks/task-problems.js';

async function generate(
  environment: WorkerEnvironment,
  request: { split: Split; seed: number; count: number },
  options: object,
): Promise<{ problems: Problem[]; population: number }> {
  const { name, task } = environment;
  if (task) {
    if (!(await task.places()).generate) throw noGenerator(name);
    refuseOptions(name, options);
    return taskProblems(name, task, request);
  }
  const { problems, population, characters } = problemSourceOf(environment, request.split, request.seed, options);
  const most = Math.floor(LIMITS.problemCharacters / characters);
  if (request.count > most)
    throw new VerkError('invalid_request', `count: at most ${most} problems of this size a call`);
  return { problems: Array.from({ length: request.count }, () => problems.next().value), population };
}

export async function problems(c: Context<EdgeEnv>): Promise<Response> {
  const { env, split, seed, count, ...options } = await readJsonBody(c.req.raw, problemsRequestSchema);
  return respondSlowly(c, async (): Promise<ProblemsReply> => {
    const { problems, population } = await generate(c.get('catalogue').named(env), { split, seed, count }, options);
    if (count <= population) return { problems };
    const warning = `count is ${count}, but the ${split} split has only ${population} distinct problems: they repeat`;
    return { problems, warning };
  });
}
