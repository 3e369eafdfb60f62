import { setImmediate as tick } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { runPool, type Task } from './pool.js';

function logged(log: string[], name: string, after?: Task, act = (): void => {}): Task {
  return {
    after,
    async run() {
      log.push(`+${name}`);
      await tick();
      log.push(`-${name}`);
      act();
    },
  };
}

it('fills its width with ready tasks, and starts none before the one it follows has ended', async () => {
  const log: string[] = [];
  const first = logged(log, 'a');
  await runPool([first, logged(log, 'b', first), logged(log, 'c'), logged(log, 'd')], 2, new AbortController().signal);
  expect(log.slice(0, 4)).toEqual(['+a', '+c', '-a', '+b']);
  expect(log).toHaveLength(8);
});

it.each(['abort', 'error'])('lets running tasks end and starts no more after an %s', async (how) => {
  const log: string[] = [];
  const controller = new AbortController();
  const stop = (): void => {
    if (how === 'error') throw new Error('full');
    controller.abort();
  };
  const tasks = [logged(log, 'a', undefined, stop), logged(log, 'b'), logged(log, 'c')];
  const outcome = await runPool(tasks, 2, controller.signal).catch(({ message }) => message);
  expect([outcome, log]).toEqual([how === 'error' ? 'full' : undefined, ['+a', '+b', '-a', '-b']]);
});
