import type { Context } from 'hono';
import { openProblemSource } from '../../shared/environments/generate.js';
import { VerkError } from '../../shared/errors.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { jsonResponse } from '../../shared/http/write-json.js';
import { LIMITS } from '../../shared/limits.js';
import { type ProblemsReply, problemsRequestSchema } from '../../shared/schemas/problems.js';

export async function problems(c: Context): Promise<Response> {
  const { env, split, seed, count, ...options } = await readJsonBody(c.req.raw, problemsRequestSchema);
  const source = openProblemSource(env, split, seed, options);
  const most = Math.floor(LIMITS.problemCharacters / source.characters);
  if (count > most) throw new VerkError('invalid_request', `count: at most ${most} problems of this size a call`);

  const reply: ProblemsReply = { problems: Array.from({ length: count }, () => source.problems.next().value) };
  if (count > source.population) {
    reply.warning = `count is ${count}, but the ${split} split has only ${source.population} distinct problems: they repeat`;
  }
  return jsonResponse(reply);
}
