import type { Context } from 'hono';
import { environments } from '../../shared/environments/registry.js';
import { feedbackTurn } from '../../shared/environments/turns.js';
import { gradingError, parseProblem, verify } from '../../shared/environments/verify.js';
import { VerkError } from '../../shared/errors.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { jsonResponse, LazyList } from '../../shared/http/write-json.js';
import type { Prompts } from '../../shared/schemas/rollouts.js';
import { type VerifyItem, verifyRequestSchema, type VerifyResult } from '../../shared/schemas/verify.js';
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

function withFeedback({ problem: given, response }: VerifyItem, prompts: Prompts): VerifyResult {
  try {
    const { environment, problem } = parseProblem(given);
    const verdict = environment.verify(problem, response);
    if (verdict.correct) return verdict;
    return { ...verdict, feedback: feedbackTurn(environment, problem, verdict, prompts).messages?.[0].content };
  } catch (error) {
    return gradingError(error);
  }
}

export async function verifyItems(c: Context): Promise<Response> {
  const { items, feedback, prompts } = await readJsonBody(c.req.raw, verifyRequestSchema);
  items.forEach(({ problem }, index) => checkProblemSize(problem, index));
  const grade = (item: VerifyItem): VerifyResult =>
    feedback ? withFeedback(item, prompts) : verify(item.problem, item.response);
  // Lazy, because `extracted` can make the verdicts as large as the request.
  return jsonResponse({ results: new LazyList(items, grade) });
}
