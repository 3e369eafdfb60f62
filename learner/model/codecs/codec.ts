import { VerkError } from '../../../shared/errors.js';
import { type FailedAttempt, visibleAttempts } from '../../../shared/rollouts/sampler.js';
import type { History, TokenRules, Turn } from '../../../shared/schemas/generate.js';

/** Turns what the environment says into a model's token ids. Sampled ids pass through it untouched. */
export interface Codec {
  /** The ids before the first attempt. */
  encodePrompt(prompt: Turn): number[];
  /** The ids between a failed attempt and the next one. */
  encodeFeedback(prompt: Turn, attempt: FailedAttempt): number[];
  /** The ids with which a language model would give `text` as a whole attempt. A token policy has no text. */
  encodeAttempt?(prompt: Turn, text: string): number[];
  /** An attempt's text. Undefined for a token policy, whose attempts the environment reads itself. */
  decode(tokens: readonly number[]): string | undefined;
  /** An attempt's ids after its reasoning, and its context without the tag with which the template opened that. */
  withoutReasoning?(context: number[], tokens: number[]): { before: number[]; tokens: number[] };
  /** When an attempt ends. Throws if the policy cannot play an environment with these rules. */
  stopping(rules: TokenRules | undefined): Pick<TokenRules, 'stopTokens' | 'maxTokens'>;
}

/** The context of the attempt that follows `history`. With `all`, it begins with all ids of the context before. */
export function contextOf(codec: Codec, prompt: Turn, history: readonly FailedAttempt[], mode?: History): number[] {
  return visibleAttempts(history, mode).reduce((context, { past, hidesReasoning }) => {
    const { before, tokens } = (hidesReasoning && codec.withoutReasoning?.(context, past.tokens)) || {
      before: context,
      tokens: past.tokens,
    };
    return before.concat(tokens, codec.encodeFeedback(prompt, { ...past, tokens }));
  }, codec.encodePrompt(prompt));
}

/** For a model trained from scratch on an environment's own vocabulary. */
export function tokenCodec(vocabularySize: number, trained: Pick<TokenRules, 'env' | 'layout'> = {}): Codec {
  const named = ({ env, layout }: typeof trained, size: number): string =>
    `${env ? `${env}${layout ? ` with ${layout}` : ''}, in ` : ''}a vocabulary of ${size} tokens`;
  const mismatch = (what: string): VerkError =>
    new VerkError('wrong_policy', `this policy was trained on ${named(trained, vocabularySize)}, but ${what}`);
  const tokensOf = (turn: Turn): number[] => {
    if (!turn.tokens) throw mismatch('the problem comes as chat messages only');
    return turn.tokens;
  };
  return {
    encodePrompt: tokensOf,
    encodeFeedback: (_prompt, attempt) => tokensOf(attempt.feedback),
    decode: () => undefined,
    stopping(rules) {
      if (!rules) throw mismatch('the problem needs a language model');
      const differs = (['env', 'layout'] as const).some(
        (key) => trained[key] && rules[key] && trained[key] !== rules[key],
      );
      if (differs || rules.vocabularySize !== vocabularySize)
        throw mismatch(`the problem ${rules.env ? 'is' : 'has'} ${named(rules, rules.vocabularySize)}`);
      return rules;
    },
  };
}
