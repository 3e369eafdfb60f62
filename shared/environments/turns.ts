// All that a policy is shown of a problem is built here.
import type { ChatMessage, TokenRules, Turn } from '../schemas/generate.js';
import type { Prompts } from '../schemas/rollouts.js';
import type { Environment, Problem, Verdict } from './environment.js';

export function openingTurn({ chat, tokens }: Environment, problem: Problem, prompts: Prompts): Turn {
  const system: ChatMessage[] = prompts.system === undefined ? [] : [{ role: 'system', content: prompts.system }];
  // A replacer function, because `$` in a replacement string is special and statements are full of it.
  const content = chat && (prompts.user ?? chat.template).replace('{problem}', () => chat.statement(problem));
  return {
    messages: content === undefined ? undefined : [...system, { role: 'user', content }],
    tokens: tokens?.prompt(problem),
  };
}

export function feedbackTurn(
  { chat, tokens }: Environment,
  problem: Problem,
  verdict: Verdict,
  prompts: Prompts,
): Turn {
  return {
    messages: chat && [{ role: 'user', content: prompts.feedback ?? chat.feedback(problem, verdict) }],
    tokens: tokens?.feedback(problem, verdict),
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
