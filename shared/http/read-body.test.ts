import { expect, it, vi } from 'vitest';
import { z } from 'zod';
import { LIMITS } from '../limits.js';
import { readJsonBody } from './read-body.js';

const read = (body: RequestInit['body'], maxBytes?: number, headers = {}): Promise<unknown> =>
  readJsonBody(new Request('http://edge/', { method: 'POST', body, headers, duplex: 'half' }), z.unknown(), {
    maxBytes,
  });
const nested = (depth: number): string => '['.repeat(depth) + ']'.repeat(depth);
const list = (element: string, count: number): string => `[${`${element},`.repeat(count - 1)}${element}]`;

it('reads a character that is split between pieces, after a byte-order mark', async () => {
  const pieces = Array.from(new TextEncoder().encode('\uFEFF"√2"'), (byte) => Uint8Array.of(byte));
  const body = new ReadableStream({
    start(controller) {
      pieces.forEach((piece) => controller.enqueue(piece));
      controller.close();
    },
  });
  expect(await read(body)).toBe('√2');
});

it.each([
  ['no body', null, 400, 'invalid_json'],
  ['half a body', '{"a":', 400, 'invalid_json'],
  ['Latin-1', Uint8Array.of(0x22, 0xe9, 0x22), 400, 'invalid_json'],
  ['one level too deep', nested(LIMITS.jsonDepth + 1), 422, 'body_too_deep'],
  ['a million levels', nested(1e6), 422, 'body_too_deep'],
  ['too many objects', list('{}', LIMITS.jsonNodes), 413, 'body_too_large'],
  ['too many numbers', list('0', LIMITS.jsonValues), 413, 'body_too_large'],
])('refuses %s', async (_name, body, status, code) => {
  await expect(read(body)).rejects.toMatchObject({ status, code });
});

it('takes the deepest body, and more values under a larger size limit', async () => {
  expect(await read(nested(LIMITS.jsonDepth))).toHaveLength(1);
  expect(await read(list('""', LIMITS.jsonNodes), 2 * LIMITS.bodyBytes)).toHaveLength(LIMITS.jsonNodes);
});

it('refuses by Content-Length without reading, and cuts off an endless body', async () => {
  const pull = vi.fn((controller: ReadableStreamDefaultController) => controller.enqueue(new Uint8Array(60)));
  const endless = (): ReadableStream => new ReadableStream({ pull }, { highWaterMark: 0 });
  await expect(read(endless(), 100, { 'content-length': '101' })).rejects.toMatchObject({ status: 413 });
  expect(pull).not.toHaveBeenCalled();
  await expect(read(endless(), 100)).rejects.toMatchObject({ status: 413 });
  expect(pull).toHaveBeenCalledTimes(2);
});
