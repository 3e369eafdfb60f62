import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { verify } from './verify.js';

// Model-written and model-labelled responses, in the ways that chat models write.
const ROWS = readFileSync(new URL('fixtures/chat-faults.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

test.each(ROWS)('$kind is graded as labelled (%#)', ({ problem, response, correct }) =>
  expect(verify(problem, response).correct).toBe(correct),
);
