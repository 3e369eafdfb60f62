// All that a policy is shown of a problem is built here.
import type { ChatMessage, TokenRules, Turn } from '../schemas/generate.js';
import type { Prompts } from '../schemas/rollouts.js';
import type { ChatFormat, Environment, Problem, Verdict } from './environment.js';

function openingMessage(chat: ChatFormat<Problem>, problem: Problem, prompts: Prompts): string {
  // A replacer function, because `$` in a replacement string is special and statements are full of it.
  return (prompts.user ?? chat.template).replace('{problem}', () => chat.statement(problem));
}

export function openingTurn({ chat, tokens }: Environment, problem: Problem, prompts: Prompts): Turn {
  const system: ChatMessage[] = prompts.system === undefined ? [] : [{ role: 'system', content: prompts.system }];
  return {
    messages: chat && [...system, { role: 'user', content: openingMessage(chat, problem, prompts) }],
    tokens: tokens?.prompt(problem),
  };
}

/** The tokens that both end with open an attempt, so they come once. */
function followedBy(feedback: number[], prompt: number[]): number[] {
  let common = 0;
  while (common < feedback.length && feedback.at(-1 - common) === prompt.at(-1 - common)) common++;
  return [...feedback.slice(0, feedback.length - common), ...prompt];
}

export function feedbackTurn(
  { chat, tokens }: Environment,
  problem: Problem,
  verdict: Verdict,
  prompts: Prompts,
): Turn {
  const restated = chat && prompts.restate ? `\n\n${openingMessage(chat, problem, prompts)}` : '';
  return {
    messages: chat && [{ role: 'user', content: (prompts.feedback ?? chat.feedback(problem, verdict)) + restated }],
    tokens: tokens && followedBy(tokens.feedback(problem, verdict), prompts.restate ? tokens.prompt(problem) : []),
  };
}

export function tokenRulesOf({ tokens }: Environment, problem: Problem): TokenRules | undefined {
  return (
    tokens && {
      vocabularySize: tokens.vocabularySize(problem),
      stopTokens: tokens.stopTokens(problem),
      maxTokens: tokens.maxTokens(problem),
    }
  );
}
