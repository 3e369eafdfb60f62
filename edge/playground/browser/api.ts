import { byId } from './dom.js';

/** A GET if it has no body. */
export interface ApiCall {
  path: string;
  body?: object;
}

export interface Failure {
  code: string;
  message: string;
}

export class ApiError extends Error implements Failure {
  readonly code: string;

  constructor(
    { code, message }: Failure,
    readonly status = 0,
  ) {
    super(message);
    this.code = code;
  }
}

export async function send<Reply>({ path, body }: ApiCall, signal: AbortSignal): Promise<Reply> {
  const key = byId('key').value.trim();
  if (/[^ -~]/.test(key)) throw new ApiError({ code: 'invalid_key', message: 'a key is plain ASCII' });
  const headers = { 'content-type': 'application/json', ...(key && { authorization: `Bearer ${key}` }) };
  const request = body && { method: 'POST', body: JSON.stringify(body) };
  const response = await fetch(path, { ...request, headers, signal }).catch(() => {
    throw new ApiError({ code: 'unreachable', message: 'the Worker did not answer' });
  });
  const reply: { error?: Failure; status?: number } | null = await response.json().catch(() => null);
  // A slow rollout reports its failure under a 200.
  if (reply?.error?.code) throw new ApiError(reply.error, reply.status ?? response.status);
  if (reply && response.ok) return reply as Reply;
  throw new ApiError({ code: 'bad_reply', message: `the reply (status ${response.status}) could not be read` });
}

/** Calls the API. It throws if a newer run has begun, so no code after it acts on a late reply. */
export type Call = <Reply>(path: string, body?: object) => Promise<Reply>;
