import { expect, it, vi } from 'vitest';
import { VerkError } from '../errors.js';
import { errorResponse, respondWhenReady } from './respond.js';

const request = new Request('http://edge/');

/** Work that is still going when the reply begins. */
async function slow(): Promise<{ response: Response; signal: AbortSignal; finish: (result: Promise<object>) => void }> {
  let signal = request.signal;
  let finish: (result: Promise<object>) => void = () => {};
  const work = (given: AbortSignal): Promise<object> => {
    signal = given;
    return new Promise((resolve) => (finish = resolve));
  };
  const response = await respondWhenReady(request, work, 1);
  return { response, signal, finish };
}

it('gives quick work an ordinary reply or error', async () => {
  expect(await (await respondWhenReady(request, async () => ({ a: 1 }))).text()).toBe('{"a":1}');
  await expect(respondWhenReady(request, () => Promise.reject(new Error('no')))).rejects.toThrow('no');
});

it('sends spaces and then the JSON of slow work', async () => {
  const { response, finish } = await slow();
  const reply = { rows: new Array(9).fill({ text: 'x'.repeat(100_000) }) };
  finish(Promise.resolve(reply));
  const text = await response.text();
  expect([text[0], JSON.parse(text)]).toEqual([' ', reply]);
});

it('puts a late failure in the body, with its status', async () => {
  const { response, finish } = await slow();
  finish(Promise.reject(new VerkError('learner_failed', 'down', 502)));
  expect(await response.json()).toEqual({ error: { code: 'learner_failed', message: 'down' }, status: 502 });
});

it('aborts the work when the caller goes away', async () => {
  const { response, signal } = await slow();
  await response.body?.cancel();
  expect(signal.aborted).toBe(true);
});

it("keeps a bug's message out of the reply and the log", async () => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {});
  const response = errorResponse(new TypeError('cannot read\n    at the answer 42424242'));
  const [line] = log.mock.calls[0];
  log.mockRestore();
  expect(response.status).toBe(500);
  expect(line).toContain('respond.test.ts');
  expect(line + (await response.text())).not.toContain('42424242');
});
