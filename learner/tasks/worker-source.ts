import type { VerkClient } from '../../shared/client.js';
import type { Problem } from '../../shared/environments/environment.js';
import { deriveSeed } from '../../shared/random.js';
import type { ProblemsRequest } from '../../shared/schemas/problems.js';
import type { Source } from '../data/write-splits.js';

/** Problems in a call, which leaves each about 8,000 characters. */
const CALL_PROBLEMS = 1000;

function* inTurn(problems: Problem[]): Generator<Problem, never> {
  for (;;) yield* problems;
}

/** Up to `count` distinct problems from the Worker, in as many calls as that takes. */
export async function workerSource(
  client: VerkClient,
  { count, seed, ...request }: ProblemsRequest & { count: number; seed: number },
): Promise<Source> {
  const found = new Map<string, Problem>();
  for (let call = 0, fruitless = 0; found.size < count && fruitless < 10; call++) {
    const before = found.size;
    const own = { count: Math.min(count, CALL_PROBLEMS), seed: call === 0 ? seed : deriveSeed(seed, call) };
    const { problems, warning } = await client.problems({ ...request, ...own });
    for (const problem of problems) found.set(JSON.stringify(problem), problem);
    if (warning) break;
    fruitless = found.size === before ? fruitless + 1 : 0;
  }
  return { problems: inTurn([...found.values()]), population: found.size < count ? found.size : Infinity };
}
