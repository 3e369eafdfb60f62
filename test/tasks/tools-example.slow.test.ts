// The converter and the check of examples/tools.
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { serve } from '../../learner/tasks/serve.js';
import { writeDialogues } from '../support/dialogues.js';
import { project } from '../support/guides.js';

const cwd = project();
for (const file of ['convert.mjs', 'check.ts']) cpSync(join(PACKAGE_ROOT, 'examples/tools', file), join(cwd, file));
writeDialogues(join(cwd, 'sgd'));
execFileSync(process.execPath, ['convert.mjs', 'sgd'], { cwd });
const parsed = (lines) =>
  lines
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const rowsOf = (file) => parsed(readFileSync(join(cwd, file), 'utf8'));
const oslo = rowsOf('test.jsonl').find(({ messages }) => messages[1].content.includes('Oslo'));

test('a first request that leads to a call becomes a chat, with typed arguments and without defaults', () => {
  expect(rowsOf('dev.jsonl').map(({ seen }) => seen)).toEqual(Array(8).fill(true));
  expect(oslo).toMatchObject({ seen: false, metadata: { service: 'Flats_1' } });
  expect(oslo.messages[2].tool_calls[0].function).toEqual({ name: 'Find', arguments: '{"city":"Oslo","quiet":true}' });
  expect(oslo.tools[0].function.parameters.properties).toMatchObject({
    date: { type: 'string', format: 'date' },
    beds: { type: 'integer', enum: [1, 2], default: 1 },
  });
});

test('the check refuses an unknown name, and the reward ignores case and defaults', async () => {
  const calling = (...lists) => ({
    role: 'assistant',
    tool_calls: lists.map((values) => ({
      type: 'function',
      function: { name: 'Find', arguments: JSON.stringify(values) },
    })),
  });
  const right = { quiet: true, city: 'OSLO' };
  const cases = [
    [calling(right), { accepted: true, correct: true }],
    [calling({ ...right, beds: 1 }), { accepted: true, correct: true }],
    [calling({ ...right, beds: 2 }), { accepted: true, correct: false }],
    [calling({ city: 'Oslo' }), { accepted: true, correct: false }],
    [calling({ ...right, city: 'Lima' }), { accepted: true, correct: false }],
    [calling(right, right), { accepted: true, correct: false }],
    ['Which city?', { accepted: true, correct: false }],
    [
      calling({ ...right, city: 'porto' }),
      { accepted: false, feedback: expect.stringContaining('Closest: "Porto, Portugal", ') },
    ],
  ];
  const { client, stop } = await serve({ env: join(cwd, 'check.ts') });
  onTestFinished(stop);
  const problem = { ...oslo, env: 'check', messages: oslo.messages.slice(0, -1), answer: oslo.messages.at(-1) };
  const verdicts = await client.verify(
    cases.map(([response]) => ({ problem, response })),
    { feedback: true },
  );
  expect(verdicts).toMatchObject(cases.map(([, verdict]) => verdict));
});
