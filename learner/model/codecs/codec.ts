import { VerkError } from '../../../shared/errors.js';
import type { AssistantMessage } from '../../../shared/message.js';
import { deriveSeed } from '../../../shared/random.js';
import { type FailedAttempt, type SampledAttempt, visibleAttempts } from '../../../shared/rollouts/sampler.js';
import type { History, TokenRules, Turn } from '../../../shared/schemas/generate.js';
import type { Call, Reply } from './tool-forms/form.js';

/** How a model is shown tools, once that is proved. */
export interface ToolProof {
  /** One line for the user. */
  note: string;
  /** Present if the model's own chat template would not do: the one that is used in its place. */
  template?: string;
}

/** Turns what the environment says into a model's token ids. Sampled ids pass through it untouched. */
export interface Codec {
  /** The ids before the first attempt. */
  encodePrompt(prompt: Turn): number[];
  /** The ids between a failed attempt and the next one. */
  encodeFeedback(prompt: Turn, attempt: FailedAttempt): number[];
  /** The ids with which a language model would give `text`, and then `calls`, as a whole attempt. A token policy has no text. */
  encodeAttempt?(prompt: Turn, text: string, calls?: readonly Call[]): number[];
  /** An attempt's text. Undefined for a token policy, whose attempts the environment reads itself. */
  decode(tokens: readonly number[]): string | undefined;
  /** The calls of the prompt's tools in an attempt's text. Undefined if it has none. */
  readCalls?(prompt: Turn, text: string): Reply | undefined;
  /** `listener` is called once, when the first chat with tools is met. */
  onTools?(listener: (proof: ToolProof) => void): void;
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

/** What an attempt says. Its calls get their ids from `seed`, and from the chat's length in case a caller keeps one seed. */
export function replyOf(
  codec: Codec,
  prompt: Turn,
  tokens: readonly number[],
  seed: number,
): Pick<SampledAttempt, 'response' | 'message'> {
  const text = codec.decode(tokens);
  const reply = text !== undefined && prompt.tools?.length ? codec.readCalls?.(prompt, text) : undefined;
  if (!reply) return { response: text };
  const idOf = (index: number): string => `call_${deriveSeed(seed, prompt.messages?.length ?? 0, index).toString(36)}`;
  const toolCalls = reply.calls.map((call, index) => ({ id: idOf(index), ...call }));
  const message: AssistantMessage = { role: 'assistant', content: reply.content, toolCalls };
  return { response: reply.content, message };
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
