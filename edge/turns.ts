// All that a policy is shown of a problem is built here.
import type { Problem, WordedVerdict } from '../shared/environments/environment.js';
import type { ChatMessage, TokenRules, Turn } from '../shared/schemas/generate.js';
import { filledFeedback, type Prompts } from '../shared/schemas/wording.js';
import type { Hosted } from './catalogue.js';

export interface Posed {
  environment: Hosted;
  problem: Problem;
  /** In words, if the environment has any and they were asked for. */
  statement?: string;
  warning?: string;
}

function openingMessage({ environment: { chat }, statement = '' }: Posed, prompts: Prompts): string {
  // A replacer function, because `$` in a replacement string is special and statements are full of it.
  return (prompts.user ?? chat?.template ?? '').replace('{problem}', () => statement);
}

export function openingMessages(posed: Posed, prompts: Prompts): ChatMessage[] | undefined {
  const system: ChatMessage[] = prompts.system === undefined ? [] : [{ role: 'system', content: prompts.system }];
  return posed.environment.chat && [...system, { role: 'user', content: openingMessage(posed, prompts) }];
}

export function openingTurn(posed: Posed, prompts: Prompts): Turn {
  return { messages: openingMessages(posed, prompts), tokens: posed.environment.tokens?.prompt(posed.problem) };
}

/** The tokens that both end with open an attempt, so they come once. */
function followedBy(feedback: number[], prompt: number[]): number[] {
  let common = 0;
  while (common < feedback.length && feedback.at(-1 - common) === prompt.at(-1 - common)) common++;
  return [...feedback.slice(0, feedback.length - common), ...prompt];
}

export function feedbackText(posed: Posed, verdict: WordedVerdict, prompts: Prompts): string | undefined {
  const { chat } = posed.environment;
  if (!chat) return undefined;
  const said = filledFeedback(prompts, verdict) ?? verdict.feedback ?? chat.feedback(posed.problem, verdict);
  return prompts.restate ? `${said}\n\n${openingMessage(posed, prompts)}` : said;
}

export function feedbackTurn(posed: Posed, verdict: WordedVerdict, prompts: Prompts): Turn {
  const { problem } = posed;
  const { tokens } = posed.environment;
  const content = feedbackText(posed, verdict, prompts);
  return {
    messages: content === undefined ? undefined : [{ role: 'user', content }],
    tokens: tokens && followedBy(tokens.feedback(problem, verdict), prompts.restate ? tokens.prompt(problem) : []),
  };
}

export function tokenRulesOf({ environment: { tokens }, problem }: Posed): TokenRules | undefined {
  return (
    tokens && {
      vocabularySize: tokens.vocabularySize(problem),
      stopTokens: tokens.stopTokens(problem),
      maxTokens: tokens.maxTokens(problem),
    }
  );
}
