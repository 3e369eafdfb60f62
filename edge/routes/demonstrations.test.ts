import { expect, test } from 'vitest';
import { z } from 'zod';
import { createApp } from '../library.js';

const BINDINGS = { OPEN_VERIFIERS: true, LOG_REQUESTS: false };
const demonstrate = ({ shown }) => shown;
const environment = {
  name: 'own',
  problemSchema: z.looseObject({ env: z.string() }),
  verify: () => ({ correct: false, reason: 'wrong_answer', extracted: null }),
  chat: { template: '{problem}', statement: () => '?', feedback: () => 'No.', demonstrate },
  tokens: {
    vocabularySize: () => 2,
    prompt: () => [0],
    feedback: () => [0],
    stopTokens: () => [1],
    maxTokens: () => 1,
    toResponse: () => '',
    demonstrate,
  },
};

test.each([
  ['chat', [undefined, null, '', ' \n'], '7'],
  ['tokens', [undefined, null, []], [1]],
])("an environment's demonstrate may have no answer, as %s", async (format, nothings, answer) => {
  const problems = [...nothings, answer].map((shown) => ({ env: 'own', shown }));
  const request = { method: 'POST', body: JSON.stringify({ problems, format }) };
  const response = await createApp({ environments: [environment] }).request('/v1/demonstrations', request, BINDINGS);
  const prompt = expect.anything();
  expect((await response.json()).demonstrations).toEqual([...nothings.map(() => ({ prompt })), { prompt, answer }]);
});
