export interface Task {
  /** A task earlier in the list that has to end first. */
  after?: Task;
  run(): Promise<void>;
}

/** Runs tasks `width` at a time, always the first that is ready. After an abort or an error none is started. */
export async function runPool(tasks: readonly Task[], width: number, signal: AbortSignal): Promise<void> {
  const waiting = new Set(tasks);
  const running = new Map<Task, Promise<unknown>>();
  const errors: unknown[] = [];
  const isReady = ({ after }: Task): boolean => !after || !(waiting.has(after) || running.has(after));
  for (;;) {
    for (const task of waiting) {
      if (running.size >= width || signal.aborted || errors.length > 0) break;
      if (!isReady(task)) continue;
      waiting.delete(task);
      const ended = task.run().catch((error: unknown) => errors.push(error));
      running.set(
        task,
        ended.then(() => running.delete(task)),
      );
    }
    if (running.size === 0) break;
    await Promise.race(running.values());
  }
  if (errors.length > 0) throw errors[0];
}
