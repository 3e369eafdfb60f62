import { expect, test } from 'vitest';
import { resolveConfig } from '../runs/config/settle.js';
import { taskByTask, TaskSet } from './task-set.js';

/** A task for each word, with a problem for each letter. A vowel's solution is its capital. */
function tasksOfLetters(...words) {
  const tasks = words.map((name) => ({ name, env: { name: 'maze' }, prompts: { system: name } }));
  const byTask = words.map((word) => ({
    train: [...word].map((id) => ({ env: 'maze', id })),
    solutions: [...word].map((id) => ('aeiou'.includes(id) ? id.toUpperCase() : undefined)),
  }));
  return new TaskSet(resolveConfig({ tasks, model: { bytes: true }, problemsPerStep: 4 }), undefined, { byTask });
}

test("a file's problems are each used once an epoch, in an order that depends on the step alone", async () => {
  const batch = async (step) => (await tasksOfLetters('abcdef').training(step)).map(({ problem }) => problem.id);
  const order = [...(await batch(1)), ...(await batch(2)), ...(await batch(3))];
  const first = order.slice(0, 6);
  const second = order.slice(6);
  expect([first.toSorted().join(''), second.toSorted().join('')]).toEqual(['abcdef', 'abcdef']);
  expect(first).not.toEqual(second);
});

test('a copied problem keeps its task, its solution and its place', async () => {
  const copies = (await tasksOfLetters('ab', 'de').training(1)).map((each) => structuredClone(each));
  const seen = await taskByTask(copies, async (own, { prompts }, offset) =>
    own.map(({ problem, solution }) => [problem.id, { system: prompts.system, offset, solution }]),
  );
  expect(seen.map(([id]) => id)).toEqual(copies.map(({ problem }) => problem.id));
  expect(Object.fromEntries(seen)).toEqual({
    a: { system: 'ab', offset: 0, solution: 'A' },
    b: { system: 'ab', offset: 0 },
    d: { system: 'de', offset: 2 },
    e: { system: 'de', offset: 2, solution: 'E' },
  });
});

test('with data.sameTools, chats come in runs that share their tools, and each still comes once an epoch', async () => {
  const train = Array.from({ length: 48 }, (_, id) => ({ env: 'chat', id, tools: [{ name: id % 4 }] }));
  const config = resolveConfig({
    env: { name: 'maze' },
    model: { bytes: true },
    problemsPerStep: 48,
    data: { sameTools: 3 },
  });
  const batch = await new TaskSet(config, undefined, { byTask: [{ train }] }).training(1);
  const ids = batch.map(({ problem }) => problem.id);
  expect(ids.toSorted((a, b) => a - b)).toEqual(train.map(({ id }) => id));
  const kinds = ids.map((id) => id % 4).join('');
  expect(kinds).toMatch(/^((\d)\2\2){16}$/);
  expect(kinds.match(/(\d)\1*/g).length).toBeGreaterThan(4);
});

test('data.screen tries the problems that the warm start has not come to, and narrows its own task alone', async () => {
  const data = { train: 'rows.jsonl', test: 0.1 };
  const tasks = [
    { name: 'screened', env: { name: 'maze' }, data: { ...data, screen: 3 } },
    { name: 'whole', env: { name: 'maze' }, data },
  ];
  const config = resolveConfig({ tasks, model: { bytes: true }, problemsPerStep: 20, warmStart: { batchSize: 4 } });
  const byTask = ['abcde', 'vwxyz'].map((word) => ({ train: [...word].map((id) => ({ env: 'maze', id })) }));
  const set = new TaskSet(config, undefined, { byTask });
  const lettersIn = (batch) => String(batch.map(({ problem }) => problem.id).sort());
  const taught = (await set.warmStart(1)).filter(({ task }) => task.name === 'screened');
  expect(lettersIn([...taught, ...set.sources[0].toScreen()])).toBe('a,b,c,d,e');
  expect(set.sources[1].toScreen()).toEqual([]);
  set.sources[0].focusOn([2]);
  const batch = (await set.training(1)).map(({ problem }) => problem.id);
  expect(batch.filter((id) => id === 'c')).toHaveLength(5);
  expect([...new Set(batch.filter((id) => id !== 'c'))].sort().join('')).toMatch(/^[abde]vwxyz$/);
  expect(() => set.sources[0].focusOn([5])).toThrow('has no problem 5');
});
