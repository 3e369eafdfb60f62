import type { Context } from 'hono';
import type { PolicyResponse } from '../../shared/environments/environment.js';
import { gradingError, splitResponse } from '../../shared/environments/verify.js';
import { type ErrorBody, VerkError } from '../../shared/errors.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { LazyList } from '../../shared/http/write-json.js';
import {
  type LiveResult,
  type VerifyItem,
  verifyRequestSchema,
  type VerifyResult,
} from '../../shared/schemas/verify.js';
import type { Turn } from '../../shared/schemas/generate.js';
import { parseToFirstFault } from '../../shared/validation.js';
import type { WireMessage } from '../../shared/openai/wire.js';
import type { EdgeEnv } from '../bindings.js';
import type { Catalogue } from '../../shared/tasks/catalogue.js';
import type { AttemptFacts, ProblemInstance } from '../../shared/tasks/loaded-task.js';
import { checkLive, grade, type Rejection } from '../../shared/tasks/grade.js';
import { respondSlowly } from '../respond.js';
import type { ToolCall } from '../../shared/message.js';
import { toWire } from '../../shared/openai/messages.js';
import { feedbackMessages, feedbackText, feedbackTurn } from '../../shared/tasks/turns.js';

/** A problem past a size limit fails the request, as every limit does. Its other faults are its own item's error. */
function checkProblemSize(catalogue: Catalogue, problem: unknown, index: number): void {
  const env = typeof problem === 'object' && problem !== null && 'env' in problem && problem.env;
  const environment = catalogue.all.find(({ name }) => name === env);
  const issues = environment && parseToFirstFault(environment.problemSchema, problem).error?.issues;
  const tooBig = issues?.find((issue) => issue.code === 'too_big' && ['string', 'array'].includes(issue.origin));
  if (!tooBig) return;
  throw new VerkError('invalid_request', `items[${index}].problem.${tooBig.path.join('.')}: ${tooBig.message}`);
}

function attemptIn({ attempt = 1, followsCall, ...item }: VerifyItem): {
  response: PolicyResponse;
  facts: AttemptFacts;
} {
  const { response, toolCalls } = splitResponse(item.response);
  return { response, facts: { attempt, followsCall, toolCalls } };
}

export async function verifyItems(c: Context<EdgeEnv>): Promise<Response> {
  const { items, feedback, pictures, live, prompts } = await readJsonBody(c.req.raw, verifyRequestSchema);
  const catalogue = c.get('catalogue');
  items.forEach(({ problem }, index) => checkProblemSize(catalogue, problem, index));

  const wording = async (
    instance: ProblemInstance,
    rejection: Rejection | undefined,
    calls: ToolCall[] | undefined,
  ): Promise<() => { feedback?: string; feedbackMessages?: WireMessage[] }> => {
    const statement = rejection && prompts.restate ? await instance.task.chat?.statement(instance.problem) : '';
    const posed = { ...instance, statement };
    return () => ({
      feedback: rejection && feedbackText(posed, rejection, prompts),
      feedbackMessages: rejection && calls && feedbackMessages(posed, rejection, prompts, calls)?.map(toWire),
    });
  };
  const inTokens = (instance: ProblemInstance, rejection: Rejection): Turn | undefined => {
    const { task, problem } = instance;
    return task.chat
      ? undefined
      : { ...feedbackTurn(instance, rejection, prompts), gloss: task.tokens?.gloss?.(problem, 'feedback') };
  };
  const checked = async (item: VerifyItem): Promise<() => LiveResult> => {
    const instance = catalogue.parse(item.problem);
    const { response, facts } = attemptIn(item);
    const found = await checkLive(instance, response, prompts, facts);
    if (!found) throw new VerkError('no_live_check', `live: this ${instance.task.name} problem has no live check`);
    const word = await wording(instance, found.correct || found.noCall ? undefined : found, facts.toolCalls);
    return () => ({
      accepted: found.correct,
      noCall: found.noCall,
      ...word(),
      warning: instance.warning ?? found.warning,
    });
  };
  const graded = async (item: VerifyItem): Promise<() => VerifyResult> => {
    const instance = catalogue.parse(item.problem);
    const { response, facts } = attemptIn(item);
    const { verdict, rejection } = await grade(instance, response, prompts, facts);
    const word = await wording(instance, feedback ? rejection : undefined, facts.toolCalls);
    return () => ({
      ...verdict,
      warning: instance.warning ?? verdict.warning,
      ...word(),
      tokenFeedback: feedback && pictures && rejection ? inTokens(instance, rejection) : undefined,
      picture: pictures ? instance.task.draw?.(instance.problem, verdict) : undefined,
    });
  };
  const resultOf = (result: (() => object) | ErrorBody): object => {
    try {
      return typeof result === 'function' ? result() : result;
    } catch (error) {
      return gradingError(error);
    }
  };
  return respondSlowly(c, async () => {
    const results = await Promise.all(items.map((item) => (live ? checked : graded)(item).catch(gradingError)));
    // Lazy, because feedback and pictures can be many times the size of the request.
    return { results: new LazyList(results, resultOf) };
  });
}
