// All that a policy is shown of a problem is built here.
import type { PolicyResponse, WordedVerdict } from '../environments/environment.js';
import { VerkError } from '../errors.js';
import type { Message, ToolCall } from '../message.js';
import { reworded } from '../openai/messages.js';
import type { SampledAttempt } from '../rollouts/sampler.js';
import type { TokenRules, Turn } from '../schemas/generate.js';
import { filledFeedback, type Prompts } from '../schemas/wording.js';
import type { Rejection } from './grade.js';
import type { ProblemInstance, Statement } from './loaded-task.js';

/** A reply may have very many calls, and feedback may be long. */
const ANSWERED_CALLS = 16;

function requestOf({ task, problem, statement = '' }: ProblemInstance): Exclude<Statement, string | Message[]> {
  if (typeof statement !== 'string') return Array.isArray(statement) ? { messages: statement } : statement;
  return { messages: [...(task.chat?.earlier?.(problem) ?? []), { role: 'user', content: statement }] };
}

/** A user's message as `prompts.user` words it. */
function worded({ task: { chat } }: ProblemInstance, prompts: Prompts, question = ''): string {
  // A replacer function, because `$` in a replacement string is special and statements are full of it.
  return (prompts.user ?? chat?.template ?? '').replace('{problem}', () => question);
}

/** `prompts.system` takes the place of the system message that a chat begins with, and `prompts.user` words its question. */
export function chatTurn(instance: ProblemInstance, prompts: Prompts): Turn {
  if (!instance.task.chat) return {};
  const request = requestOf(instance);
  const messages = [...request.messages];
  const asking = messages.findLastIndex(({ role }) => role === 'user');
  if (asking >= 0) messages[asking] = reworded(messages[asking], worded(instance, prompts, messages[asking].content));
  if (prompts.system !== undefined)
    messages.splice(0, Number(messages[0]?.role === 'system'), { role: 'system', content: prompts.system });
  return { ...request, messages };
}

export function openingTurn(instance: ProblemInstance, prompts: Prompts): Turn {
  const { opening, offer, task, problem } = instance;
  const turn = opening
    ? { messages: opening }
    : { ...chatTurn(instance, prompts), tokens: task.tokens?.prompt(problem) };
  return offer ? { ...requestOf(offer), ...turn } : turn;
}

/** The tokens that both end with open an attempt, so they come once. */
function followedBy(feedback: number[], prompt: number[]): number[] {
  let common = 0;
  while (common < feedback.length && feedback.at(-1 - common) === prompt.at(-1 - common)) common++;
  return [...feedback.slice(0, feedback.length - common), ...prompt];
}

/** `own` is the task's feedback on one call, where that differs from the verdict's. */
export function feedbackText(
  instance: ProblemInstance,
  verdict: WordedVerdict,
  prompts: Prompts,
  own?: string,
): string | undefined {
  const { chat } = instance.task;
  if (!chat) return undefined;
  const feedback =
    filledFeedback(prompts, verdict) ?? own ?? verdict.feedback ?? chat.feedback(instance.problem, verdict);
  if (!prompts.restate) return feedback;
  const question = requestOf(instance).messages.findLast(({ role }) => role === 'user');
  return `${feedback}\n\n${worded(instance, prompts, question?.content)}`;
}

/** Servers demand a result for each call, so feedback on calls takes the place of their results. */
export function feedbackMessages(
  instance: ProblemInstance,
  verdict: Rejection,
  prompts: Prompts,
  calls?: ToolCall[],
): Message[] | undefined {
  const content = feedbackText(instance, verdict, prompts);
  if (content === undefined) return undefined;
  if (!calls) return [{ role: 'user', content }];
  return calls.map(({ id }, index) => {
    const own = verdict.callFeedback?.[index];
    const told = index < ANSWERED_CALLS ? feedbackText(instance, verdict, prompts, own) : own;
    return { role: 'tool', toolCallId: id, content: told ?? 'This call was not run.' };
  });
}

export function feedbackTurn(
  instance: ProblemInstance,
  verdict: Rejection,
  prompts: Prompts,
  calls?: ToolCall[],
): Turn {
  if (verdict.by) return { messages: feedbackMessages(verdict.by, verdict, {}, calls) };
  const { problem } = instance;
  const { tokens } = instance.task;
  return {
    messages: feedbackMessages(instance, verdict, prompts, calls),
    tokens: tokens && followedBy(tokens.feedback(problem, verdict), prompts.restate ? tokens.prompt(problem) : []),
  };
}

export function tokenRulesOf({ task: { tokens }, problem }: ProblemInstance): TokenRules | undefined {
  return (
    tokens && {
      env: problem.env,
      layout: tokens.layout?.(problem),
      vocabularySize: tokens.vocabularySize(problem),
      stopTokens: tokens.stopTokens(problem),
      maxTokens: tokens.maxTokens(problem),
    }
  );
}

/** A language model's text, or what the task reads in a token policy's ids. */
export function responseOf(
  { task, problem }: ProblemInstance,
  attempt: Pick<SampledAttempt, 'response' | 'tokens'>,
): PolicyResponse {
  const response = attempt.response ?? task.tokens?.toResponse(problem, attempt.tokens);
  if (response === undefined) throw new VerkError('bad_reply', 'the learner sent a completion without text');
  return response;
}
