// A record of traffic: one line of JSON for a chat, in the form of chat completions whichever API it came by.
import { parseWithBigInts, stringifyWithDigits } from './json-numbers.js';
import type { ChatCompletion, LoopOutcome, Usage } from './openai/completion.js';
import type { ChatRequest } from './openai/wire.js';

export interface ChatRecord {
  id: string;
  /** ISO 8601. */
  time: string;
  request: ChatRequest;
  /** Null if the chat failed. */
  response: Omit<ChatCompletion, 'verk'> | null;
  verk: LoopOutcome | { accepted: false; /** The code of the failure. */ error: string; usage: Usage };
}

/** The operator's own function. It gives the record to keep, which it may have changed, or null to drop it. */
export type Redact = (record: ChatRecord) => ChatRecord | null | undefined | Promise<ChatRecord | null | undefined>;

/** The line to store, or undefined if `redact` drops it. That is given a copy, so it cannot change the chat's reply. */
export async function redacted(line: string, redact: Redact): Promise<string | undefined> {
  const kept = await redact(parseWithBigInts(line) as ChatRecord);
  if (kept && (typeof kept !== 'object' || !('request' in kept)))
    throw new TypeError('redact must return a record, or null to drop it');
  return kept ? lineOf(kept) : undefined;
}

/** Some readers of lines also split at these two characters. */
export const lineOf = (record: ChatRecord): string =>
  stringifyWithDigits(record).replace(/[\u2028\u2029]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16)}`);
