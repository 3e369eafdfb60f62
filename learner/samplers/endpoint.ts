import pLimit from 'p-limit';
import { answerPart, type ReasoningTags } from '../../shared/environments/reasoning.js';
import { type ErrorBody, errorBody, VerkError } from '../../shared/errors.js';
import { HttpError } from '../../shared/http/request.js';
import { withRetries } from '../../shared/http/retry.js';
import { ChatClient, type ChatRequest, type ChatSettings } from '../../shared/openai/chat-client.js';
import { OpenedReasoning } from '../../shared/openai/opened-reasoning.js';
import { refusalOf } from '../../shared/openai/refusals.js';
import { filtered, type Reply, SPENT_CAP } from '../../shared/openai/reply.js';
import { TruncationWatch } from '../../shared/openai/truncation.js';
import {
  type AttemptRequest,
  CONTEXT_TOO_LONG,
  type History,
  type SampleAttempts,
  type Sampled,
  type Sampler,
  visibleAttempts,
} from '../../shared/rollouts/sampler.js';
import type { ChatMessage, Sampling } from '../../shared/schemas/generate.js';
import { allOrNone } from '../base/all-or-none.js';
import { patientFetch } from '../base/patient-fetch.js';
import { VersionedSampler } from './versioned-sampler.js';

export interface EndpointSettings extends Omit<ChatSettings, 'caveat'> {
  note(message: string): void;
  modelName?: string;
  opensReasoning?: boolean;
  reasoningTags?: ReasoningTags;
  history?: History;
  concurrency: number;
  retries: number;
  retryDelayMs?: number;
}

export interface Endpoint {
  sampler: Sampler;
  /** The server's address, less any /v1. */
  address: string;
  model?: string;
  /** What has turned out so far that a reader of the results must know. */
  caveats: ReadonlySet<string>;
}

/** The one reason for a missing verdict that is worth another try later. */
export const SERVER_FAILED = 'server_failed';

/** This many failed requests without a success between them are the server's fault, not their problems'. */
const OUTAGE_FAILURES = 8;
/** Stands for an empty attempt in the history, since many servers refuse an empty turn. */
const NO_ANSWER = '(no answer)';
const PROBE = {
  messages: [{ role: 'user', content: 'Reply with the word OK.' }],
  seed: 0,
} satisfies Partial<ChatRequest>;
const PROBE_TOKENS = 1024;
const NOTE_INTERVAL_MS = 5000;
const TRUNCATES =
  'The server drops the problem from a conversation that outgrows its context, so such a retry counts as failed. ' +
  "Raise the server's context length (for Ollama, OLLAMA_CONTEXT_LENGTH), or use --history last.";
const ALL_REASONING =
  'the server sends a whole reply as reasoning_content, which is never graded; its reasoning parser does not suit this model';

function messagesOf(history: AttemptRequest['history'], settings: EndpointSettings): ChatMessage[] {
  return visibleAttempts(history, settings.history).flatMap(({ past: { text = '', feedback }, hidesReasoning }) => {
    const content = hidesReasoning ? answerPart(text, settings.reasoningTags).trim() : text;
    return [{ role: 'assistant', content: /\S/.test(content) ? content : NO_ANSWER }, ...(feedback.messages ?? [])];
  });
}

const isAllReasoning = ({ text, reasoning, finishReason }: Reply): boolean =>
  text.trim() === '' && reasoning !== '' && finishReason === 'stop';

/** A 422, which the relay passes on and its caller does not retry on top of the retries made here. */
function fatal(error: unknown): unknown {
  if (!(error instanceof HttpError)) return error;
  const advice: Record<number, string> = {
    401: '; set OPENAI_API_KEY, or name another variable with --api-key-env',
    402: '; add credit to the account',
    404: '; check --url and --model-name',
    429: '; lower --concurrency',
  };
  return new VerkError('endpoint_failed', error.message + (advice[error.status] ?? ''));
}

/** An OpenAI-compatible server. It is sent the history as text, since it takes no token ids. */
export async function openEndpoint(settings: EndpointSettings, signal?: AbortSignal): Promise<Endpoint> {
  const { concurrency, retries, retryDelayMs = 500, note } = settings;
  const caveats = new Set<string>();
  const caveat = (message: string): void => {
    if (!caveats.has(message)) note(`Note: ${message}`);
    caveats.add(message);
  };
  const client = new ChatClient({ ...settings, caveat, fetch: patientFetch });
  let lastNote = -Infinity;
  const onRetry = (error: HttpError, retry: number): void => {
    if (performance.now() - lastNote < NOTE_INTERVAL_MS) return;
    lastNote = performance.now();
    note(`Retry ${retry} of ${retries}: ${error.message}`);
  };
  const retrying = <T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> =>
    withRetries(work, { retries, retryDelayMs, onRetry, signal });
  const model =
    settings.modelName ??
    (await retrying(() => client.onlyModel(signal), signal).catch((error: unknown) => Promise.reject(fatal(error))));

  let failuresInARow = 0;
  const ask = async (request: ChatRequest, signal: AbortSignal): Promise<Reply | ErrorBody> => {
    try {
      const completion = await retrying(() => client.complete(request, signal), signal);
      failuresInARow = 0;
      return completion;
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      const refusal = refusalOf(error);
      if (refusal === 'spentCap') return SPENT_CAP;
      if (refusal === 'filtered') return filtered(error.message);
      if (refusal === 'tooLong') {
        if (request.sampling.maxTokens === undefined) return errorBody(new VerkError(CONTEXT_TOO_LONG, error.message));
        // Without a cap, a server gives the attempt the room that is left, which is less than the cap.
        return ask({ ...request, sampling: { ...request.sampling, maxTokens: undefined } }, signal);
      }
      const mayBeThisRequest = refusal || error.status === 403 || (error.status >= 500 && error.code !== 'unreachable');
      if (!mayBeThisRequest || ++failuresInARow >= OUTAGE_FAILURES) throw fatal(error);
      return errorBody(new VerkError(SERVER_FAILED, error.message));
    }
  };

  const probe = async (sampling: Sampling, signal: AbortSignal): Promise<Reply | undefined> => {
    const reply = await ask({ ...PROBE, model, sampling: { ...sampling, maxTokens: PROBE_TOKENS } }, signal);
    return 'error' in reply ? undefined : reply;
  };
  const reasoning = new OpenedReasoning(settings.opensReasoning, note, settings.reasoningTags);
  let hasSeenText = false;
  /** A model may stop in its reasoning now and then. One that does so when asked for a single word has been misread. */
  const checkParser = async (reply: Reply, sampling: Sampling, signal: AbortSignal): Promise<void> => {
    if (!hasSeenText && isAllReasoning(reply)) {
      const probed = await probe(sampling, signal);
      hasSeenText ||= Boolean(probed?.text.trim());
      if (!hasSeenText && probed && isAllReasoning(probed)) throw new VerkError('endpoint_failed', ALL_REASONING);
    }
    hasSeenText ||= reply.text.trim() !== '';
  };
  const truncation = new TruncationWatch();
  const attempt = async (request: ChatRequest, signal: AbortSignal): Promise<Sampled> => {
    const reply = await ask(request, signal);
    if ('error' in reply) return reply;
    const recount = async (messages: ChatMessage[]): Promise<number | undefined> => {
      const again = await ask({ ...request, messages, sampling: { ...request.sampling, maxTokens: 1 } }, signal);
      return 'error' in again ? undefined : again.promptTokens;
    };
    if (await truncation.hasDropped(request.messages, reply.promptTokens, recount)) {
      caveat(TRUNCATES);
      return errorBody(
        new VerkError(CONTEXT_TOO_LONG, `the server read only ${reply.promptTokens} tokens of the conversation`),
      );
    }
    await checkParser(reply, request.sampling, signal);
    const text = await reasoning.restore(reply, () => probe(request.sampling, signal));
    const [shown] = messagesOf([{ tokens: [], text, feedback: {} }], settings);
    truncation.remember(request.messages, reply, shown);
    return { text, tokens: [], finishReason: reply.finishReason, tokenCount: reply.completionTokens };
  };

  const limit = pLimit(concurrency);
  const sample: SampleAttempts = (requests, sampling, signal) => {
    const chats = requests.map(({ prompt: { messages = [] }, history, seed }) => ({
      model,
      messages: [...messages, ...messagesOf(history, settings)],
      sampling,
      seed,
    }));
    return allOrNone(chats, limit, attempt, signal);
  };
  return { sampler: new VersionedSampler(sample, { inRounds: false }), address: client.address, model, caveats };
}
