import { expect, test } from 'vitest';
import { scratchFolder } from '../../test/support/scratch.js';
import { TINY_TOKENS, writeTinyChatModel } from '../../test/support/stand-ins/tiny-chat-model.js';
import { contextOf, tokenCodec } from '../model/codecs/codec.js';
import { loadChatCodec } from '../model/pretrained/chat-codec.js';
import { TextTokenizer } from '../model/pretrained/tokenizer.js';
import { withContexts } from '../../test/support/trainer.js';
import { scoresIn, trainingRows, withRefusalsPaid } from './rows.js';

const told = (token) => ({ correct: false, feedback: { tokens: [token] } });
const rowsOf = (attempts, history) =>
  trainingRows(withContexts(tokenCodec(99), { prompt: { tokens: [9] }, trajectories: [{ attempts }] }, history), [
    [-1, -2, 3],
  ]);

test('each attempt is trained in the context that it was sampled in', () => {
  const attempts = [
    { tokens: [1, 1], ...told(7) },
    { tokens: [2], ...told(8) },
    { tokens: [3], correct: true },
  ];
  expect(rowsOf(attempts, 'all')).toEqual([
    { tokens: [9, 1, 1, 7, 2, 8, 3], scored: [1, 2, 4, 6], advantages: [-1, -1, -2, 3] },
  ]);
  expect(rowsOf(attempts, 'last')).toEqual([
    { tokens: [9, 1, 1, 7, 2], scored: [1, 2, 4], advantages: [-1, -1, -2] },
    { tokens: [9, 2, 8, 3], scored: [3], advantages: [3] },
  ]);
});

test('a failure keeps its credit when the attempts after it had no room', () => {
  const none = { tokens: [], ...told(7) };
  expect(rowsOf([{ tokens: [1], ...told(7) }, none, none])).toEqual([
    { tokens: [9, 1], scored: [1], advantages: [-1] },
  ]);
});

const PLAIN = `{%- for message in messages %}{{- '<|im_start|>' + message['role'] + '\\n' + message['content'] + '<|im_end|>\\n' }}{%- endfor %}{{- '<|im_start|>assistant\\n' }}`;

test.each([
  ['', '<think>\nhm</think>\n\n5', '5'],
  ['', '<think>a</think>b<think>c</think>5', '5'],
  ['', '<think>never closed', ''],
  ['', 'plain 5', 'plain 5'],
  ['<think>\n', 'hm</think>\n5', '5'],
  ['<think>\n', 'never closed', ''],
  ['', '◁think▷hm◁/think▷5', '5'],
  ['[THINK]', 'hm[/THINK]5', '5'],
  ['<seed:think>\n', 'never closed', ''],
])('without reasoning, after a template that ends in %j, %j is shown as %j', (opening, said, shown) => {
  const folder = writeTinyChatModel(scratchFolder(), { template: `${PLAIN}{{- ${JSON.stringify(opening)} }}` });
  const [codec, tokenizer] = [loadChatCodec(folder), new TextTokenizer(folder)];
  const turn = (content) => ({ messages: [{ role: 'user', content }] });
  const past = { tokens: [...tokenizer.encode(said), TINY_TOKENS.end], feedback: turn('No') };
  const chat = [
    ['user', 'Q'],
    ['assistant', shown],
    ['user', 'No'],
  ].map(([role, text]) => `<|im_start|>${role}\n${text}<|im_end|>\n`);
  expect(contextOf(codec, turn('Q'), [past], 'no-reasoning')).toEqual(
    tokenizer.encode(`${chat.join('')}<|im_start|>assistant\n${opening}`),
  );
});

test('a refusal is paid only if it ends a trajectory, and never takes from a score', () => {
  const refused = { correct: false, accepted: false };
  const ends = [
    { correct: true, accepted: true },
    { correct: false, accepted: true },
    refused,
    { ...refused, score: 0.5 },
    { correct: false },
  ];
  const groups = [
    { trajectories: [...ends.map((last) => ({ attempts: [refused, last] })), { attempts: [refused], error: {} }] },
  ];
  expect(scoresIn(withRefusalsPaid(groups, { refusedReward: 0.25 }))).toEqual([
    [[0, 1], [0, 0], [0, 0.25], [0, 0.5], [0, 0], null],
  ]);
});
