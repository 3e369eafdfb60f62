import WebSocket from 'ws';
import { messageOf } from '../../shared/errors.js';
import { failureOf, HttpError } from '../../shared/http/request.js';
import { type WorkerMessage, workerMessageSchema } from '../../shared/rollouts/relay.js';
import { parseOrThrow } from '../../shared/validation.js';

export interface SocketSettings {
  /** The Worker's address. */
  url: string;
  key?: string;
  /** Give up after this long without a byte, while an answer is due. */
  timeoutMs: number;
}

const TOO_OLD = 'has no /v1/relay; deploy it again from this verk, or set VERK_LEARNER_TOKEN to have it call back';

/** One connection to `/v1/relay`, as calls with answers. Once it has failed, it stays so. */
export class RelaySocket {
  failure?: unknown;
  private readonly socket: WebSocket;
  private readonly peer: string;
  private readonly waiting = new Map<number, { resolve(reply: WorkerMessage): void; reject(error: unknown): void }>();
  private readonly silence: NodeJS.Timeout;
  private sent = 0;

  constructor({ url, key, timeoutMs }: SocketSettings) {
    const peer = `the edge at ${url}`;
    this.peer = peer;
    const lost = (why: string): void => this.close(new HttpError('unreachable', `cannot reach ${peer}: ${why}`, 502));
    this.silence = setTimeout(() => {
      if (this.waiting.size > 0)
        this.close(new HttpError('timeout', `${peer} sent nothing for ${timeoutMs / 1000} s`, 504));
    }, timeoutMs);
    const headers = key ? { authorization: `Bearer ${key}` } : {};
    this.socket = new WebSocket(`${url.replace(/^http/, 'ws')}/v1/relay`, { headers, perMessageDeflate: false })
      .on('message', (data) => this.receive(String(data)))
      .on('error', (error) => lost(error.message))
      .on('close', () => lost('the socket closed'))
      .on('unexpected-response', async (_, response) => {
        const text = (await response.toArray().catch(() => [])).join('');
        const { statusCode: status = 502, headers } = response;
        if (status === 404) return this.close(new HttpError('not_found', `${peer} ${TOO_OLD}`, status));
        this.close(failureOf(peer, status < 300 ? 502 : status, text, headers['retry-after']));
      });
  }

  call(message: object): Promise<WorkerMessage> {
    if (this.failure) return Promise.reject(this.failure);
    if (this.waiting.size === 0) this.silence.refresh();
    const id = this.sent++;
    const send = (): void => this.socket.send(JSON.stringify({ id, ...message }));
    if (this.socket.readyState === WebSocket.CONNECTING) this.socket.once('open', send);
    else send();
    return new Promise((resolve, reject) => this.waiting.set(id, { resolve, reject }));
  }

  /** Fails the calls under way with `reason`. */
  close(reason: unknown): void {
    if (this.failure) return;
    this.failure = reason;
    clearTimeout(this.silence);
    // A peer that has gone silent would not answer a closing handshake.
    if (this.waiting.size === 0 && this.socket.readyState === WebSocket.OPEN) this.socket.close(1000);
    else this.socket.terminate();
    for (const { reject } of this.waiting.values()) reject(reason);
    this.waiting.clear();
  }

  private receive(text: string): void {
    if (this.failure) return;
    this.silence.refresh();
    let message: WorkerMessage;
    try {
      message = parseOrThrow(workerMessageSchema, JSON.parse(text));
    } catch (error) {
      return this.close(new HttpError('bad_reply', `${this.peer} sent an unexpected reply: ${messageOf(error)}`, 502));
    }
    const { id = -1, error, status = 502 } = message;
    const call = this.waiting.get(id);
    const failure = error && failureOf(this.peer, status, text);
    // A failure of the Worker's may be this connection's, such as a limit on subrequests, so a retry takes a new one.
    if (failure && (!call || status >= 500)) return this.close(failure);
    this.waiting.delete(id);
    if (failure) call?.reject(failure);
    else call?.resolve(message);
  }
}
