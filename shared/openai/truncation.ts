import { deriveSeed } from '../random.js';
import { sum } from '../statistics.js';
import type { Reply } from './reply.js';
import { textOf, type WireMessage } from './wire.js';

/** For text that the server has not counted. A wrong guess costs one request, and never a verdict. */
const CHARACTERS_A_TOKEN = 5;
/** What a template puts around a message. */
const TURN_TOKENS = 4;
const PADDING = 'Read all of this with care. ';

type Recount = (messages: WireMessage[]) => Promise<number | undefined>;

const keyOf = (messages: WireMessage[]): number => deriveSeed(JSON.stringify(messages));

/**
 * When its context is full, Ollama drops the oldest messages, the problem first, and answers as usual. A count of the
 * prompt's tokens that is too low raises the suspicion. A count that stays the same when the problem grows proves it.
 */
export class TruncationWatch {
  /** The lengths of whole conversations and of attempts, as the server has counted them. */
  private readonly tokens = new Map<number, number>();
  /** The most tokens, as expected here, that the server was shown to read whole. */
  private knownToFit = 0;

  /** `shown` is the reply as a retry will see it. */
  remember(
    messages: WireMessage[],
    { text, reasoning, promptTokens, completionTokens }: Reply,
    shown: WireMessage,
  ): void {
    if (promptTokens) this.tokens.set(keyOf(messages), promptTokens);
    if (!completionTokens || text === '') return;
    this.tokens.set(
      keyOf([shown]),
      (completionTokens * textOf(shown.content).length) / (text.length + reasoning.length),
    );
  }

  async hasDropped(messages: WireMessage[], counted: number | undefined, recount: Recount): Promise<boolean> {
    if (!counted) return false;
    // A retry is an earlier conversation, an attempt and its feedback.
    const before = this.tokens.get(keyOf(messages.slice(0, -2)));
    const guess = (message: WireMessage): number =>
      TURN_TOKENS + (this.tokens.get(keyOf([message])) ?? textOf(message.content).length / CHARACTERS_A_TOKEN);
    const expected = (before ?? 0) + sum(messages.slice(before ? -2 : 0).map(guess));
    // No context is too small for a short first prompt, and a count that never changes tells nothing.
    const isTelling = expected > 1000 || (before !== undefined && counted !== before);
    if (!isTelling || counted >= expected || expected <= this.knownToFit) return false;

    const problem = messages.findIndex(({ role }) => role !== 'system');
    const { content } = messages.at(problem) ?? {};
    const padded = Array.isArray(content) ? [{ type: 'text', text: PADDING }, ...content] : PADDING + (content ?? '');
    const longer = messages.with(problem, { ...messages[problem], content: padded });
    if ((await recount(longer)) === counted) return true;
    this.knownToFit = Math.max(this.knownToFit, expected);
    return false;
  }
}
