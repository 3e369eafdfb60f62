import { readJson } from '../environments/json/extract.js';
import { isJsonObject } from '../environments/json/keywords.js';
import { answerPart, type ReasoningTags } from '../environments/reasoning.js';
import type { ErrorBody } from '../errors.js';
import type { Message, ToolCall } from '../message.js';
import type { History, Sampling, TokenRules, Turn } from '../schemas/generate.js';
import type { Attempt } from '../schemas/rollouts.js';

/** The code of an attempt that could not be sampled, since all that came before it fills the model's context. */
export const CONTEXT_TOO_LONG = 'context_too_long';
/** Stands for an empty attempt in the history, since many servers refuse an empty turn. */
const NO_ANSWER = '(no answer)';

/** The part of an attempt that a sampler knows. A token policy's has no `response` until the task has read its ids. */
export type SampledAttempt = { response?: string } & Pick<
  Attempt,
  'tokens' | 'logProbs' | 'finishReason' | 'promptTokens' | 'context' | 'tokenCount' | 'message' | 'original'
>;

/** An attempt that is yet to be judged, or why there is none. */
export type Sampled = SampledAttempt | (ErrorBody & Pick<Attempt, 'context'>);

/** The part of a failed attempt that its retry sees. Its ids are those sampled, and never rebuilt from its text. */
export type FailedAttempt = Pick<SampledAttempt, 'tokens' | 'response' | 'message'> & { feedback: Turn };

export interface AttemptRequest {
  prompt: Turn;
  tokenRules?: TokenRules;
  /** The trajectory's failed attempts so far. */
  history: FailedAttempt[];
  /** In place of the sampler's own rule. */
  historyMode?: History;
  /** All of this attempt's randomness, so that batching cannot change it. */
  seed: number;
}

/** Gives an attempt or an error for each request, in order. An outage throws, and never becomes an empty attempt. */
export type SampleAttempts<Settings = Sampling> = (
  requests: AttemptRequest[],
  sampling: Settings,
  signal?: AbortSignal,
) => Promise<Sampled[]>;

/** Samples attempts from one version of a policy's weights, which never changes. */
export interface Sampler {
  /** A sampler on another machine may learn its version only from its first reply. */
  readonly version: number | undefined;
  /**
   * True asks for all first attempts together, then for all second ones, so that batches never depend on timing.
   * Otherwise each retry is asked for as soon as its own verdict is in.
   */
  readonly inRounds: boolean;
  sample: SampleAttempts;
  /** Ends the calls under way and refuses new ones. */
  release(): Promise<void>;
}

/** The failed attempts that a retry sees, each marked if the retry is not to see its reasoning. */
export function visibleAttempts(
  history: readonly FailedAttempt[],
  mode: History = 'all',
): { past: FailedAttempt; hidesReasoning: boolean }[] {
  return (mode === 'last' ? history.slice(-1) : history).map((past) => ({
    past,
    hidesReasoning: mode === 'no-reasoning',
  }));
}

/** Servers parse the calls in a history, and refuse one that they cannot. Its feedback quotes what was written. */
function asWellFormed(call: ToolCall): ToolCall {
  const found = readJson(call.arguments.trim());
  const isObject = 'value' in found && isJsonObject(found.value);
  return { ...call, name: call.name || 'unknown', arguments: isObject ? call.arguments : '{}' };
}

/** A failed attempt and its feedback, as a model that reads messages, and takes no token ids, is shown them. */
export function attemptMessages(
  { past: { response = '', message, feedback }, hidesReasoning }: ReturnType<typeof visibleAttempts>[number],
  tags?: ReasoningTags,
): Message[] {
  const content = hidesReasoning ? answerPart(response, tags).trim() : response;
  const toolCalls = message?.toolCalls?.map(asWellFormed);
  const said = toolCalls ? { content, toolCalls } : { content: /\S/.test(content) ? content : NO_ANSWER };
  return [{ role: 'assistant', ...said }, ...(feedback.messages ?? [])];
}

export const historyMessages = (history: readonly FailedAttempt[], mode?: History, tags?: ReasoningTags): Message[] =>
  visibleAttempts(history, mode).flatMap((visible) => attemptMessages(visible, tags));
