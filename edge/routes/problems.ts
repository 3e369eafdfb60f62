import type { Context } from 'hono';
import { readJsonBody } from '../../shared/http/read-body.js';
import { type ProblemsReply, problemsRequestSchema } from '../../shared/schemas/problems.js';
import type { EdgeEnv } from '../bindings.js';
import { respondSlowly } from '../respond.js';

export async function problems(c: Context<EdgeEnv>): Promise<Response> {
  const { env, split, seed, count, ...options } = await readJsonBody(c.req.raw, problemsRequestSchema);
  return respondSlowly(c, async (): Promise<ProblemsReply> => {
    const { maker } = c.get('catalogue').named(env);
    const { problems, population } = await maker.problems({ split, seed, count }, options);
    if (count <= population) return { problems };
    const warning = `count is ${count}, but the ${split} split has only ${population} distinct problems: they repeat`;
    return { problems, warning };
  });
}
