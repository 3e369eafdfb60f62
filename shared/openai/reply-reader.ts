// Reads a server's replies to one chat, streamed or whole, within one bound on the memory that they take.
import { createParser } from 'eventsource-parser';
import { VerkError } from '../errors.js';
import { jsonShape } from '../http/json-shape.js';
import { readBytes, watched } from '../http/read-bytes.js';
import { type BodyReader, HttpError } from '../http/request.js';
import { StreamedReply } from './streamed-reply.js';

/** What parsing makes of an array, object, key or string, and of any value, beside the bytes that spell it. */
const NODE_BYTES = 12;
const VALUE_BYTES = 4;
/** A stream wraps each token in a few hundred bytes that are not kept. */
const STREAM_OVERHEAD = 64;
/** An event this short is parsed without being measured first. */
const SHORT_EVENT = 4096;

const TURN_BYTES = 256 * 1024;

const encode = (text: string): Uint8Array => new TextEncoder().encode(text);

function weightOf(json: Uint8Array): number {
  const { nodes, values, depth } = jsonShape(json);
  return depth > 100 ? Infinity : Math.max(json.length, nodes * NODE_BYTES, values * VALUE_BYTES);
}

/** Reads the bodies of several calls, which together may weigh `mostBytes`. */
export function replyReader(peer: string, mostBytes: number): BodyReader {
  let room = mostBytes;
  const checkFits = (bytes: number): void => {
    if (bytes <= room) return;
    const message = `${peer}'s replies pass ${mostBytes} bytes; lower max_tokens or top_logprobs`;
    throw new VerkError('upstream_failed', message, 502);
  };
  const broken = (what: string): HttpError => new HttpError('bad_reply', `${peer} sent a stream that ${what}`, 502);

  const readStream = async (pieces: AsyncIterable<Uint8Array> | Uint8Array[]): Promise<Uint8Array> => {
    const reply = new StreamedReply();
    let held = 0;
    let received = 0;
    const parser = createParser({
      maxBufferSize: room,
      onError: ({ type }) => checkFits(type === 'max-buffer-size-exceeded' ? Infinity : 0),
      onEvent({ data }) {
        if (data.length > SHORT_EVENT) checkFits(held + weightOf(encode(data)));
        for (const part of reply.add(data)) {
          if (typeof part === 'string') held += part === '' ? 0 : part.length + NODE_BYTES;
          else if (part) held += weightOf(encode(JSON.stringify(part)));
        }
        checkFits(held);
      },
    });
    const decoder = new TextDecoder();
    try {
      for await (const piece of pieces) {
        received += piece.length;
        checkFits(received / STREAM_OVERHEAD);
        parser.feed(decoder.decode(piece, { stream: true }));
        // Pieces that are waiting already would otherwise be read without a turn for other requests.
        if (received % TURN_BYTES < piece.length) await new Promise((resolve) => setTimeout(resolve, 1));
      }
      // A last event may lack its blank line.
      parser.feed('\n\n');
    } catch (error) {
      throw error instanceof SyntaxError ? broken('is not JSON') : error;
    }
    const whole = reply.whole();
    if (!whole) throw broken('broke off');
    return encode(JSON.stringify(whole));
  };

  const readWhole = (pieces: AsyncIterable<Uint8Array>): Promise<Uint8Array> => {
    let received = 0;
    const count = (bytes: number): void => {
      received += bytes;
      checkFits(received);
    };
    return readBytes(watched(pieces, count));
  };

  return async (pieces, { ok, headers }) => {
    // A server may answer whole although it was asked to stream.
    const isStream = ok && /^text\/event-stream/i.test(headers.get('content-type') ?? '');
    const body = await (isStream ? readStream : readWhole)(pieces);
    const isUnmarkedStream = ok && /^\s*(data|event)?:/.test(new TextDecoder().decode(body.subarray(0, 16)));
    const bytes = isUnmarkedStream ? await readStream([body]) : body;
    const weight = weightOf(bytes);
    checkFits(weight);
    room -= weight;
    return bytes;
  };
}
