import { setTimeout as sleep } from 'node:timers/promises';
import type { AttemptRequest, SampleAttempts, Sampled } from '../../shared/rollouts/sampler.js';
import type { Sampling } from '../../shared/schemas/generate.js';

/** Callers who start together arrive a little apart. */
const GATHER_MS = 3;

interface Call {
  requests: AttemptRequest[];
  sampling: Sampling;
  signal?: AbortSignal;
  resolve(sampled: Sampled[]): void;
  reject(error: unknown): void;
}

/** Aborts once every caller has gone. */
function sharedSignal(calls: Call[]): AbortSignal {
  const all = new AbortController();
  const check = (): void => void (calls.every(({ signal }) => signal?.aborted) && all.abort(calls[0].signal?.reason));
  for (const { signal } of calls) signal?.addEventListener('abort', check, { once: true });
  check();
  return all.signal;
}

async function answer(sample: SampleAttempts, calls: Call[]): Promise<void> {
  try {
    const sampled = await sample(
      calls.flatMap(({ requests }) => requests),
      calls[0].sampling,
      sharedSignal(calls),
    );
    for (const call of calls) call.resolve(sampled.splice(0, call.requests.length));
  } catch (error) {
    if (calls.length === 1) return calls[0].reject(error);
    // One caller's bad prompt must not fail the others.
    for (const call of calls) await answer(sample, [call]);
  }
}

/** Decodes together the calls that wait at the same time with the same sampling. A sample depends on its seed alone. */
export function batching(sample: SampleAttempts): SampleAttempts {
  /** By their sampling, the longest waiting first. */
  const waiting = new Map<string, Call[]>();
  let isWorking = false;
  const work = async (): Promise<void> => {
    isWorking = true;
    while (waiting.size > 0) {
      await sleep(GATHER_MS);
      const [[key, calls]] = waiting;
      waiting.delete(key);
      await answer(sample, calls);
    }
    isWorking = false;
  };
  return (requests, sampling, signal) =>
    new Promise((resolve, reject) => {
      const key = [sampling.temperature, sampling.topP, sampling.topK, sampling.maxTokens].join();
      waiting.set(key, [...(waiting.get(key) ?? []), { requests, sampling, signal, resolve, reject }]);
      if (!isWorking) void work();
    });
}
