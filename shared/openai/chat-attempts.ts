// One attempt from an OpenAI-compatible server, for an evaluation and for the served loop alike.
import type { ReasoningTags } from '../environments/reasoning.js';
import { type ErrorBody, errorBody, VerkError } from '../errors.js';
import { HttpError } from '../http/request.js';
import { type RetryOptions, withRetries } from '../http/retry.js';
import {
  attemptMessages,
  type AttemptRequest,
  CONTEXT_TOO_LONG,
  type Sampled,
  visibleAttempts,
} from '../rollouts/sampler.js';
import type { AssistantMessage } from '../message.js';
import type { History, Sampling } from '../schemas/generate.js';
import type { ChatCall, ChatClient } from './chat-client.js';
import { toWire, withServersFields } from './messages.js';
import { OpenedReasoning } from './opened-reasoning.js';
import { refusalOf } from './refusals.js';
import { filtered, logProbsIn, messageIn, refusedAttempt, type Reply, SPENT_CAP } from './reply.js';
import { TruncationWatch } from './truncation.js';
import type { WireMessage } from './wire.js';

export interface AttemptSettings extends Omit<RetryOptions, 'signal'> {
  /** Whether the server's chat template opens `<think>` itself. Default: told from its replies. */
  opensReasoning?: boolean;
  reasoningTags?: ReasoningTags;
  history?: History;
  /** Whether requests that are no attempts may be spent on finding out how the server behaves. */
  probes: boolean;
  note?(message: string): void;
  onTruncation?(): void;
  /** What becomes of a request that has failed all its tries: an attempt without a verdict, or a throw. */
  onFailure(error: HttpError): ErrorBody;
}

const PROBE: WireMessage[] = [{ role: 'user', content: 'Reply with the word OK.' }];
const PROBE_TOKENS = 1024;
const ALL_REASONING =
  'the server sends a whole reply as reasoning_content, which is never graded; its reasoning parser does not suit this model';

const isAllReasoning = ({ text, reasoning, finishReason, choice = {} }: Reply): boolean =>
  text.trim() === '' && !messageIn(choice).toolCalls && reasoning !== '' && finishReason === 'stop';

const tooLong = (message: string): ErrorBody => errorBody(new VerkError(CONTEXT_TOO_LONG, message));

/** The server is sent the history as text, since it takes no token ids. */
export class ChatAttempts {
  private readonly reasoning: OpenedReasoning;
  private readonly truncation = new TruncationWatch();
  /** Replies with calls, as the server sent them. */
  private readonly sent = new WeakMap<AssistantMessage, Partial<WireMessage>>();
  private hasSeenText = false;

  constructor(
    private readonly client: ChatClient,
    private readonly settings: AttemptSettings,
  ) {
    this.reasoning = new OpenedReasoning(settings.opensReasoning, settings.note, settings.reasoningTags);
  }

  /** The attempt after `history`. `opening` has the messages before the first attempt. */
  async attempt(
    opening: ChatCall,
    history: AttemptRequest['history'],
    signal?: AbortSignal,
  ): Promise<Sampled & { reply?: Reply }> {
    const call = { ...opening, messages: [...opening.messages, ...this.messagesOf(history)] };
    const reply = await this.ask(call, signal);
    if ('error' in reply) return reply;
    if (await this.hasDropped(call, reply, signal)) {
      this.settings.onTruncation?.();
      return tooLong(`the server read only ${reply.promptTokens} tokens of the conversation`);
    }
    const probe = this.settings.probes ? () => this.probe(call, signal) : undefined;
    if (probe) await this.checkParser(reply, probe);
    const message = reply.choice && messageIn(reply.choice);
    const { finishReason, completionTokens: tokenCount, promptTokens } = reply;
    const logProbs = logProbsIn(reply.choice);
    const sampled = { tokens: [], ...(logProbs && { logProbs }), finishReason, tokenCount, promptTokens, reply };
    if (message?.toolCalls) {
      this.sent.set(message, reply.choice?.message ?? {});
      return { ...sampled, response: message.content, message };
    }
    const response = await this.reasoning.restore(reply, call, probe);
    if (this.watchesTruncation(reply)) {
      this.truncation.remember(call.messages, reply, this.messagesOf([{ tokens: [], response, feedback: {} }])[0]);
    }
    return { ...sampled, response };
  }

  private messagesOf(history: AttemptRequest['history']): WireMessage[] {
    return visibleAttempts(history, this.settings.history).flatMap((visible) => {
      const [said, ...feedback] = attemptMessages(visible, this.settings.reasoningTags).map(toWire);
      const sent = visible.past.message && this.sent.get(visible.past.message);
      return [sent ? withServersFields(said, sent) : said, ...feedback];
    });
  }

  private async ask(call: ChatCall, signal?: AbortSignal): Promise<Reply | ErrorBody> {
    try {
      return await withRetries(() => this.client.complete(call, signal), { ...this.settings, signal });
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      const refusal = refusalOf(error);
      if (refusal === 'badJson') return refusedAttempt(error.failedGeneration);
      if (refusal === 'spentCap') return SPENT_CAP;
      if (refusal === 'filtered') return filtered(error.message);
      if (refusal !== 'tooLong') return this.settings.onFailure(error);
      // Without a cap, a server gives the attempt the room that is left, which is less than the cap.
      return call.sampling.maxTokens === undefined ? tooLong(error.message) : this.ask(capped(call, undefined), signal);
    }
  }

  /** Without probes, only the one server that is known to drop messages is worth the further request. */
  private watchesTruncation({ isFromOllama = false }: Reply): boolean {
    return this.settings.probes || isFromOllama;
  }

  private async hasDropped(call: ChatCall, reply: Reply, signal?: AbortSignal): Promise<boolean> {
    if (!this.watchesTruncation(reply)) return false;
    return this.truncation.hasDropped(call.messages, reply.promptTokens, async (messages) => {
      const again = await this.ask(capped({ ...call, messages }, 1), signal);
      return 'error' in again ? undefined : again.promptTokens;
    });
  }

  private async probe(call: ChatCall, signal?: AbortSignal): Promise<Reply | undefined> {
    const reply = await this.ask(
      capped({ ...call, messages: PROBE, seed: 0, fields: undefined }, PROBE_TOKENS),
      signal,
    );
    return 'error' in reply ? undefined : reply;
  }

  /** A model may stop in its reasoning now and then. One that does so when asked for a single word has been misread. */
  private async checkParser(reply: Reply, probe: () => Promise<Reply | undefined>): Promise<void> {
    if (!this.hasSeenText && isAllReasoning(reply)) {
      const probed = await probe();
      this.hasSeenText ||= Boolean(probed?.text.trim());
      if (!this.hasSeenText && probed && isAllReasoning(probed)) throw new VerkError('endpoint_failed', ALL_REASONING);
    }
    this.hasSeenText ||= reply.text.trim() !== '';
  }
}

function capped(call: ChatCall, maxTokens: Sampling['maxTokens']): ChatCall {
  return { ...call, sampling: { ...call.sampling, maxTokens } };
}
