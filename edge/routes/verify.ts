import type { Context } from 'hono';
import type { WordedVerdict } from '../../shared/environments/environment.js';
import { withThinkTags } from '../../shared/environments/reasoning.js';
import { gradingError } from '../../shared/environments/verify.js';
import { type ErrorBody, VerkError } from '../../shared/errors.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { LazyList } from '../../shared/http/write-json.js';
import { type VerifyItem, verifyRequestSchema, type VerifyResult } from '../../shared/schemas/verify.js';
import { parseToFirstFault } from '../../shared/validation.js';
import type { EdgeEnv } from '../bindings.js';
import type { Catalogue, ProblemInstance } from '../catalogue.js';
import { respondSlowly } from '../respond.js';
import { feedbackText } from '../turns.js';

/** A problem past a size limit fails the request, as every limit does. Its other faults are its own item's error. */
function checkProblemSize(catalogue: Catalogue, problem: unknown, index: number): void {
  const env = typeof problem === 'object' && problem !== null && 'env' in problem && problem.env;
  const environment = catalogue.all.find(({ name }) => name === env);
  const issues = environment && parseToFirstFault(environment.problemSchema, problem).error?.issues;
  const tooBig = issues?.find((issue) => issue.code === 'too_big' && ['string', 'array'].includes(issue.origin));
  if (!tooBig) return;
  throw new VerkError('invalid_request', `items[${index}].problem.${tooBig.path.join('.')}: ${tooBig.message}`);
}

type Graded = ProblemInstance & { verdict: WordedVerdict };

export async function verifyItems(c: Context<EdgeEnv>): Promise<Response> {
  const { items, feedback, pictures, prompts } = await readJsonBody(c.req.raw, verifyRequestSchema);
  const catalogue = c.get('catalogue');
  items.forEach(({ problem }, index) => checkProblemSize(catalogue, problem, index));

  const grade = async (item: VerifyItem): Promise<Graded> => {
    const { environment, problem, warning } = catalogue.parse(item.problem);
    const verdict = await environment.verify(problem, withThinkTags(item.response, prompts.reasoningTags));
    const isRestated = feedback && prompts.restate && !verdict.correct;
    return {
      environment,
      problem,
      warning,
      verdict,
      statement: isRestated ? await environment.chat?.statement(problem) : '',
    };
  };
  const resultOf = (graded: Graded | ErrorBody): VerifyResult => {
    if ('error' in graded) return graded;
    const { environment, problem, verdict } = graded;
    try {
      return {
        ...verdict,
        warning: graded.warning ?? verdict.warning,
        feedback: feedback && !verdict.correct ? feedbackText(graded, verdict, prompts) : undefined,
        picture: pictures ? environment.draw?.(problem, verdict) : undefined,
      };
    } catch (error) {
      return gradingError(error);
    }
  };
  return respondSlowly(c, async () => {
    const graded = await Promise.all(items.map((item) => grade(item).catch(gradingError)));
    // Lazy, because feedback and pictures can be many times the size of the request.
    return { results: new LazyList(graded, resultOf) };
  });
}
