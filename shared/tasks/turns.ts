// All that a policy is shown of a problem is built here.
import type { PolicyResponse, WordedVerdict } from '../environments/environment.js';
import { VerkError } from '../errors.js';
import type { SampledAttempt } from '../rollouts/sampler.js';
import type { ChatMessage, TokenRules, Turn } from '../schemas/generate.js';
import { filledFeedback, type Prompts } from '../schemas/wording.js';
import type { Rejection } from './grade.js';
import type { ProblemInstance } from './loaded-task.js';

/** The message that asks the question: of a chat, the last. */
function openingMessage({ task: { chat }, statement = '' }: ProblemInstance, prompts: Prompts): string {
  const question = typeof statement === 'string' ? statement : statement[statement.length - 1].content;
  // A replacer function, because `$` in a replacement string is special and statements are full of it.
  return (prompts.user ?? chat?.template ?? '').replace('{problem}', () => question);
}

/** `prompts.system` takes the place of the system message that a chat begins with. */
export function openingMessages(instance: ProblemInstance, prompts: Prompts): ChatMessage[] | undefined {
  const {
    task: { chat },
    problem,
    statement,
  } = instance;
  if (!chat) return undefined;
  const earlier = Array.isArray(statement) ? statement.slice(0, -1) : [...(chat.earlier?.(problem) ?? [])];
  if (prompts.system !== undefined)
    earlier.splice(0, Number(earlier[0]?.role === 'system'), { role: 'system', content: prompts.system });
  return [...earlier, { role: 'user', content: openingMessage(instance, prompts) }];
}

export function openingTurn(instance: ProblemInstance, prompts: Prompts): Turn {
  if (instance.opening) return { messages: instance.opening };
  return {
    messages: openingMessages(instance, prompts),
    tokens: instance.task.tokens?.prompt(instance.problem),
  };
}

/** The tokens that both end with open an attempt, so they come once. */
function followedBy(feedback: number[], prompt: number[]): number[] {
  let common = 0;
  while (common < feedback.length && feedback.at(-1 - common) === prompt.at(-1 - common)) common++;
  return [...feedback.slice(0, feedback.length - common), ...prompt];
}

export function feedbackText(instance: ProblemInstance, verdict: WordedVerdict, prompts: Prompts): string | undefined {
  const { chat } = instance.task;
  if (!chat) return undefined;
  const feedback = filledFeedback(prompts, verdict) ?? verdict.feedback ?? chat.feedback(instance.problem, verdict);
  return prompts.restate ? `${feedback}\n\n${openingMessage(instance, prompts)}` : feedback;
}

export function feedbackTurn(instance: ProblemInstance, verdict: Rejection, prompts: Prompts): Turn {
  const { problem, format } = instance;
  if (format && verdict.isOfFormat) return feedbackTurn(format, verdict, {});
  const { tokens } = instance.task;
  const content = feedbackText(instance, verdict, prompts);
  return {
    messages: content === undefined ? undefined : [{ role: 'user', content }],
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
