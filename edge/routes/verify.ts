import type { Context } from 'hono';
import { environments } from '../../shared/environments/registry.js';
import { verify } from '../../shared/environments/verify.js';
import { VerkError } from '../../shared/errors.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { jsonResponse, LazyList } from '../../shared/http/write-json.js';
import { verifyRequestSchema } from '../../shared/schemas/verify.js';
import { parseToFirstFault } from '../../shared/validation.js';

/** A problem past a size limit fails the request, as every limit does. Its other faults are its own item's error. */
function checkProblemSize(problem: unknown, index: number): void {
  const env = typeof problem === 'object' && problem !== null && 'env' in problem && problem.env;
  const environment = environments.find(({ name }) => name === env);
  const issues = environment && parseToFirstFault(environment.problemSchema, problem).error?.issues;
  const tooBig = issues?.find((issue) => issue.code === 'too_big' && ['string', 'array'].includes(issue.origin));
  if (!tooBig) return;
  throw new VerkError('invalid_request', `items[${index}].problem.${tooBig.path.join('.')}: ${tooBig.message}`);
}

export async function verifyItems(c: Context): Promise<Response> {
  const { items } = await readJsonBody(c.req.raw, verifyRequestSchema);
  items.forEach(({ problem }, index) => checkProblemSize(problem, index));
  // Lazy, because `extracted` can make the verdicts as large as the request.
  return jsonResponse({ results: new LazyList(items, ({ problem, response }) => verify(problem, response)) });
}
