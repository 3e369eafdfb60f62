import { expect, test } from 'vitest';
import { range } from '../../shared/arrays.js';
import { Rng } from '../../shared/random.js';
import { holdOut } from './hold-out.js';

const SHARES = { validation: 0.1, test: 0.2 };
const CHATS = { areChats: true };

function sentence(seed) {
  const rng = new Rng(seed);
  return range(12)
    .map(() => rng.int(36 ** 5).toString(36))
    .join(' ');
}
const chat = (label, ...turns) => ({
  env: 'chat',
  label,
  messages: [
    { role: 'system', content: sentence(-1).repeat(20) },
    ...turns.flatMap((content) => [
      { role: 'assistant', content: 'Yes?' },
      { role: 'user', content },
    ]),
  ],
});
const sizes = ({ train, validation, test }) => [train, validation, test].map(({ length }) => length);

/** The labels that are in more than one split. */
function straddling(splits) {
  const labels = Object.values(splits).flatMap((problems) => [...new Set(problems.map(({ label }) => label))]);
  return labels.filter((label, index) => labels.indexOf(label) < index);
}

test('each split has its share, and copies of a problem stay together', () => {
  const problems = range(200).map((id) => ({ env: 'own', id, label: id % 100 }));
  const splits = holdOut(problems, SHARES, { areChats: false });
  expect([sizes(splits), straddling(splits)]).toEqual([[140, 20, 40], []]);
  expect(sizes(holdOut(problems.slice(0, 4), SHARES, { areChats: false }))).toEqual([4, 0, 0]);
});

test("a conversation's turns and a request's near duplicates stay together, whatever prompt all share", () => {
  const problems = range(100).flatMap((n) => [
    chat(n, sentence(n)),
    chat(n, sentence(n), sentence(1000 + n)),
    chat(n, `${sentence(n).toUpperCase()}?!`),
    chat(n, `${sentence(n)} ok`),
  ]);
  const splits = holdOut(new Rng(0).shuffled(problems), SHARES, CHATS);
  expect([sizes(splits), straddling(splits)]).toEqual([[280, 40, 80], []]);
});

test('a greeting does not make one conversation of all that open with it', () => {
  const problems = range(50).flatMap((n) => [chat(n, 'Hi', sentence(n)), chat(n, 'Hi', sentence(n), 'Thanks')]);
  const splits = holdOut(problems, SHARES, CHATS);
  expect([sizes(splits), straddling(splits)]).toEqual([[70, 10, 20], []]);
});

test('a file that doubles tests on hardly any problem that it trained on before', () => {
  const problems = range(1000).map((n) => chat(n, sentence(n)));
  const trained = new Set(holdOut(problems.slice(0, 500), SHARES, CHATS).train);
  expect(holdOut(problems, SHARES, CHATS).test.filter((problem) => trained.has(problem)).length).toBeLessThan(20);
});
