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

/**
 * Answers with the JSON that `work` gives, however long it takes. Quick work gets an ordinary reply. Slow work gets a
 * 200 at once and a space every heartbeat, which JSON parsers skip; a failure then comes as an `error` body with its
 * `status` inside. `work` is aborted if the caller goes away. Where no timer can come due, `pulse.onBeat` asks for a heartbeat.
 */
export async function respondWhenReady(
  request: Request,
  work: (signal: AbortSignal) => Promise<object>,
  heartbeatMs = HEARTBEAT_MS,
  pulse: { onBeat?: () => void } = {},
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
  const settledOrDue = async (): Promise<object | undefined> => {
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
  if (quick) return jsonResponse(quick);

  const space = (): Uint8Array => new TextEncoder().encode(' ');
  let chunks: Iterator<Uint8Array> | undefined;
  const body = new ReadableStream<Uint8Array>({
    start: (controller) => controller.enqueue(space()),
    async pull(controller) {
      if (!chunks) {
        const reply = await settledOrDue().catch((error: unknown) => {
          const known = asVerkError(error);
          return { ...errorBody(known), status: known.status };
        });
        if (callerGone.signal.aborted) return;
        if (!reply) return controller.enqueue(space());
        chunks = jsonChunks(reply);
      }
      const chunk = chunks.next();
      if (chunk.done) controller.close();
      else controller.enqueue(chunk.value);
    },
    cancel: () => callerGone.abort(new VerkError('cancelled', 'the caller went away', 499)),
  });
  // A compressing proxy would hold the spaces back.
  const headers = {
    'content-type': 'application/json',
    'content-encoding': 'identity',
    'cache-control': 'no-transform',
  };
  return new Response(body, { headers });
}
