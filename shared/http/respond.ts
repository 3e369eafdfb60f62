import { errorBody, VerkError } from '../errors.js';
import { jsonChunks, jsonResponse } from './write-json.js';

/** Well inside the 100 s of silence after which Cloudflare gives up on an origin. */
export const HEARTBEAT_MS = 10_000;

export function asVerkError(error: unknown): VerkError {
  if (error instanceof VerkError) return error;
  // The message is left out, because it may quote an answer.
  const { name, stack = '', message } = error instanceof Error ? error : new Error();
  const frames = stack.replace(message, '').match(/(?<=^ +at ).*/gm);
  console.error(JSON.stringify({ event: 'internal_error', name, frames }));
  return new VerkError('internal_error', 'an unexpected error; the server log says where', 500);
}

export function errorResponse(error: unknown): Response {
  const known = asVerkError(error);
  const headers: Record<string, string> = known.status === 401 ? { 'www-authenticate': 'Bearer' } : {};
  return Response.json(errorBody(known), { status: known.status, headers });
}

/** How a reply that may be slow is written. */
export interface ReplyFormat<Reply> {
  contentType: string;
  /** Sent while the work goes on. A reader of the format skips it. */
  heartbeat: string;
  chunks(reply: Reply): Iterator<Uint8Array>;
  /** Of a failure after the 200 has been sent. */
  failure(error: VerkError): Iterator<Uint8Array>;
}

const SPACED_JSON: ReplyFormat<object> = {
  contentType: 'application/json',
  heartbeat: ' ',
  chunks: jsonChunks,
  failure: (error) => jsonChunks({ ...errorBody(error), status: error.status }),
};

export const cancelled = (): VerkError => new VerkError('cancelled', 'the caller went away', 499);

/**
 * Answers with what `work` gives, however long it takes. Quick work gets an ordinary reply. Slow work gets a 200 at once
 * and a heartbeat now and then; a failure then comes in the body, with its `status` inside. `work` is aborted if the
 * caller goes away. Where no timer can come due, `pulse.onBeat` asks for a heartbeat.
 */
export async function respondWhenReady<Reply extends object>(
  request: Request,
  work: (signal: AbortSignal) => Promise<Reply>,
  heartbeatMs = HEARTBEAT_MS,
  pulse: { onBeat?: () => void } = {},
  format: ReplyFormat<Reply> = SPACED_JSON,
): Promise<Response> {
  const callerGone = new AbortController();
  let isDue = false;
  let wake = (): void => {};
  const beat = (): void => {
    isDue = true;
    wake();
  };
  pulse.onBeat = beat;
  const result = work(AbortSignal.any([request.signal, callerGone.signal]));
  const settledOrDue = async (): Promise<Reply | undefined> => {
    const timer = setTimeout(beat, heartbeatMs);
    const due = new Promise<undefined>((resolve) => {
      wake = () => resolve(undefined);
      if (isDue) wake();
    });
    return Promise.race([result, due]).finally(() => {
      clearTimeout(timer);
      isDue = false;
    });
  };
  const quick = await settledOrDue();
  if (quick && format === SPACED_JSON) return jsonResponse(quick);

  const heartbeat = (): Uint8Array => new TextEncoder().encode(format.heartbeat);
  let chunks = quick && format.chunks(quick);
  const body = new ReadableStream<Uint8Array>({
    start: (controller) => void (quick || controller.enqueue(heartbeat())),
    async pull(controller) {
      chunks ??= await settledOrDue().then(
        (reply) => reply && format.chunks(reply),
        (error: unknown) => format.failure(asVerkError(error)),
      );
      if (callerGone.signal.aborted) return;
      if (!chunks) return controller.enqueue(heartbeat());
      const chunk = chunks.next();
      if (chunk.done) controller.close();
      else controller.enqueue(chunk.value);
    },
    cancel: () => callerGone.abort(cancelled()),
  });
  // A compressing proxy would hold the heartbeats back.
  const headers = {
    'content-type': format.contentType,
    'content-encoding': 'identity',
    'cache-control': 'no-transform',
  };
  return new Response(body, { headers });
}
