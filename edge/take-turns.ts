import type { AsyncEnvironment } from '../shared/environments/environment.js';

/**
 * For one request: grades one response at a time, and pauses after each that met a limit and now and
 * then among the others. Heartbeats and other requests get their turn in the pauses.
 */
export function takingTurns(environment: AsyncEnvironment): AsyncEnvironment {
  let queue: Promise<unknown> = Promise.resolve();
  let sincePause = 0;
  const pause = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, (sincePause = 0)));
  return {
    ...environment,
    verify(problem, response) {
      const verdict = queue.then(() => environment.verify(problem, response));
      queue = verdict.then(
        ({ reason }) => (reason.startsWith('out_of_') || ++sincePause >= 8 ? pause() : undefined),
        () => undefined,
      );
      return verdict;
    },
  };
}
