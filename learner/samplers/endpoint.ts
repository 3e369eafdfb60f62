import pLimit from 'p-limit';
import { type ErrorBody, errorBody, VerkError } from '../../shared/errors.js';
import { HttpError, OUT_OF_CREDIT } from '../../shared/http/request.js';
import { withRetries } from '../../shared/http/retry.js';
import { type AttemptSettings, ChatAttempts } from '../../shared/openai/chat-attempts.js';
import { ChatClient, type ChatSettings } from '../../shared/openai/chat-client.js';
import { checkSettingsUsed } from '../../shared/openai/ignored-settings.js';
import { toWire } from '../../shared/openai/messages.js';
import { refusalOf } from '../../shared/openai/refusals.js';
import { narrowSeed } from '../../shared/random.js';
import type { AttemptRequest, SampleAttempts, Sampled, Sampler } from '../../shared/rollouts/sampler.js';
import { allOrNone } from '../base/all-or-none.js';
import { patientFetch } from '../base/patient-fetch.js';
import { throttle } from '../base/throttle.js';
import { VersionedSampler } from './versioned-sampler.js';

export interface EndpointSettings
  extends
    Pick<ChatSettings, 'url' | 'key' | 'timeoutSeconds' | 'templateArgs' | 'statesDefaults'>,
    Pick<AttemptSettings, 'opensReasoning' | 'reasoningTags' | 'history' | 'retryDelayMs'> {
  note(message: string): void;
  modelName?: string;
  logprobs?: boolean;
  concurrency: number;
  retries: number;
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
const NOTE_INTERVAL_MS = 5000;
const TRUNCATES =
  'The server drops the problem from a conversation that outgrows its context, so such a retry counts as failed. ' +
  "Raise the server's context length (for Ollama, OLLAMA_CONTEXT_LENGTH), or use --history last.";

/** A 422, which the relay passes on and its caller does not retry on top of the retries made here. */
function fatal(error: unknown): unknown {
  if (!(error instanceof HttpError)) return error;
  const advice: Record<number, string> = {
    401: '; set OPENAI_API_KEY, or name another variable with --api-key-env',
    402: '; add credit to the account',
    404: '; check --url and --model-name',
    429: '; lower --concurrency',
  };
  return new VerkError(
    'endpoint_failed',
    error.message + (advice[error.code === OUT_OF_CREDIT ? 402 : error.status] ?? ''),
  );
}

/** An OpenAI-compatible server as the sampler of an evaluation. */
export async function openEndpoint(settings: EndpointSettings, signal?: AbortSignal): Promise<Endpoint> {
  const { concurrency, retries, retryDelayMs = 500, note } = settings;
  const caveats = new Set<string>();
  const caveat = (message: string): void => {
    if (!caveats.has(message)) note(`Note: ${message}`);
    caveats.add(message);
  };
  let failuresInARow = 0;
  const isNoteDue = throttle(NOTE_INTERVAL_MS);
  const client = new ChatClient({
    ...settings,
    fetch: patientFetch,
    onReply(reply, { sampling, seed }) {
      const ignorer = checkSettingsUsed(reply, { ...settings, sampling });
      if (ignorer) caveat(`${ignorer} ignores \`seed\`, so these samples cannot be reproduced.`);
      if (seed === undefined) caveat('The server refuses `seed`, so these samples cannot be reproduced.');
    },
  });
  const onRetry = (error: HttpError, retry: number): void => {
    if (isNoteDue()) note(`Retry ${retry} of ${retries}: ${error.message}`);
  };
  const onFailure = (error: HttpError): ErrorBody => {
    const mayBeThisRequest =
      refusalOf(error) || error.status === 403 || (error.status >= 500 && error.code !== 'unreachable');
    if (!mayBeThisRequest || ++failuresInARow >= OUTAGE_FAILURES) throw fatal(error);
    return errorBody(new VerkError(SERVER_FAILED, error.message));
  };
  const retrying = { retries, retryDelayMs, onRetry };
  const model =
    settings.modelName ??
    (await withRetries(() => client.onlyModel('--model-name', signal), { ...retrying, signal }).catch(
      (error: unknown) => Promise.reject(fatal(error)),
    ));
  const onTruncation = (): void => caveat(TRUNCATES);
  const attempts = new ChatAttempts(client, { ...settings, ...retrying, probes: true, onFailure, onTruncation });

  const limit = pLimit(concurrency);
  const sample: SampleAttempts = (requests, sampling, signal) => {
    const one = async ({ prompt, history, seed }: AttemptRequest, signal: AbortSignal): Promise<Sampled> => {
      const { messages = [], tools, toolChoice, responseFormat } = prompt;
      const fields = { tools, tool_choice: toolChoice, response_format: responseFormat, logprobs: settings.logprobs };
      const opening = { model, messages: messages.map(toWire), sampling, seed: narrowSeed(seed), fields };
      const { reply, ...sampled } = await attempts.attempt(opening, history, signal);
      if (reply) failuresInARow = 0;
      // Where no tool was offered, a reply is graded by its text.
      return tools || 'error' in sampled ? sampled : { ...sampled, message: undefined };
    };
    return allOrNone(requests, limit, one, signal);
  };
  return { sampler: new VersionedSampler(sample, { inRounds: false }), address: client.address, model, caveats };
}
