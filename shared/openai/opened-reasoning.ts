import { isBareJson } from '../environments/json/extract.js';
import { reasoningIn, type ReasoningTags } from '../environments/reasoning.js';
import type { ChatCall } from './chat-client.js';
import type { Reply } from './reply.js';

type Probe = () => Promise<Reply | undefined>;

/** A caller can turn thinking off, and a server that holds a reply to a schema leaves no room for the closing tag. */
function skipsReasoning({ text, finishReason }: Reply, { fields = {} }: ChatCall): boolean {
  const { enable_thinking: enableThinking, thinking } = Object(fields.chat_template_kwargs) as Record<string, unknown>;
  if ((enableThinking ?? thinking) === false || fields.reasoning_effort === 'none') return true;
  const asksForJson = /^json_/.test(String(Object(fields.response_format).type));
  const looksLikeJson = /^\s*[[{]/.test(text);
  if (asksForJson) return looksLikeJson || isBareJson(text);
  return looksLikeJson && finishReason === 'stop' && isBareJson(text);
}

/**
 * A chat template may open `<think>` in the prompt, which a server does not show. A reply that ends inside that
 * reasoning then has no tag at all, and its draft would pass for an answer. Other replies tell which case it is.
 */
export class OpenedReasoning {
  /** Replies that closed a tag which they had not opened, and replies that needed no such tag. */
  private readonly seen = { closing: 0, plain: 0 };
  private probed?: Promise<void>;
  private isNoted = false;

  constructor(
    private readonly stated: boolean | undefined,
    private readonly note?: (message: string) => void,
    private readonly own?: ReasoningTags,
  ) {}

  /** The reply's text, with the opening tag if the reply lies inside it. `probe` asks something quick to finish. */
  async restore(reply: Reply, call: ChatCall, probe?: Probe): Promise<string> {
    if (skipsReasoning(reply, call)) return reply.text;
    const isInDoubt = !reply.reasoning && reply.text !== '' && reasoningIn(reply.text, this.own).length === 0;
    const isInside = isInDoubt && (this.stated ?? (await this.seemsInside(reply, probe)));
    this.learn(reply);
    return isInside ? `<think>${reply.text}` : reply.text;
  }

  private async seemsInside({ finishReason }: Reply, probe?: Probe): Promise<boolean> {
    const { seen } = this;
    const isCut = finishReason === 'length';
    if (probe && isCut && seen.closing + seen.plain === 0) {
      this.probed ??= this.learnFrom(probe);
      await this.probed;
    }
    // A model seldom stops by itself in its reasoning, so one stray closing tag must not void all its answers.
    const isInside = isCut
      ? seen.closing > 0 || (probe !== undefined && seen.plain === 0)
      : seen.closing > seen.plain + 1;
    if (isInside && !this.isNoted) {
      this.isNoted = true;
      const rule = 'a reply that never closes it has no answer, unless --no-opens-reasoning is given';
      this.note?.(`Note: the server's template seems to open <think>, so ${rule}.`);
    }
    return isInside;
  }

  private async learnFrom(probe: Probe): Promise<void> {
    const reply = await probe().catch((error: unknown) => {
      this.probed = undefined;
      throw error;
    });
    if (reply) this.learn(reply);
  }

  private learn({ text, reasoning, finishReason }: Reply): void {
    const first = reasoningIn(text, this.own).at(0);
    if (first?.tags && !first.opening && !reasoning) this.seen.closing++;
    else if (first || reasoning || finishReason === 'stop') this.seen.plain++;
  }
}
