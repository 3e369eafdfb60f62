import { expect, test } from 'vitest';
import { resultLine, resultLineSchema } from './stored-results.js';

const WRONG = { response: '3', correct: false, reason: 'too_low', extracted: '3', finishReason: 'stop', tokenCount: 1 };
const LOST = { error: { code: 'server_failed', message: 'down' } };

test.each([{ feedback: 'Too low.' }, { feedback: '' }, { tokenFeedback: { tokens: [8, 3], gloss: 'A trap.' } }])(
  'a stored line with %j is written back as it was read',
  (told) => {
    const trials = [{ problem: { env: 'guess' }, attempts: [{ ...WRONG, ...told }], independent: [WRONG, LOST] }];
    const line = { index: 0, messages: [], trials, row: { id: 4 }, place: 'line 1' };
    expect(JSON.stringify(resultLine(resultLineSchema.parse(line)))).toBe(JSON.stringify(line));
  },
);
