// Python's clients against `verk serve --check`. One process runs them all, since importing them takes most of the time.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { MENDED, openShop, RECAP, REFUND } from '../support/shop.js';

const shop = openShop();
let seen;
beforeAll(async () => {
  const script = fileURLToPath(new URL('clients.py', import.meta.url));
  seen = JSON.parse((await promisify(execFile)(process.env.VERK_PYTHON || 'python3', [script, shop.url])).stdout);
});

test.each([
  ["openai's chat", MENDED],
  ["openai's responses", MENDED],
  ['anthropic', MENDED],
  ['LangChain', null],
  ["LangChain's responses", null],
  ["pydantic-ai's openai", null],
  ["pydantic-ai's anthropic", null],
])('%s runs only the mended call, goes on, and gets a mended form, streamed and not', (name, verk) => {
  expect(seen[name]).toMatchObject(Array(2).fill({ refunds: [REFUND], recap: RECAP, form: REFUND, verk }));
});

test('instructor gets a mended form at each turn', () => {
  expect(seen.instructor).toMatchObject({ forms: [REFUND, REFUND], verk: MENDED });
});

test('a refusal names its field, and both makers list the models', () => {
  expect(seen).toMatchObject({ refused: 'n', models: Array(2).fill(expect.arrayContaining(['json', 'only'])) });
});
