import type { Problem } from '../../shared/environments/environment.js';
import { familiesOf } from './families.js';

export type Splits = Record<'train' | 'validation' | 'test', Problem[]>;

/**
 * Splits a file's problems, each family whole, and keeps their order. The split depends on no seed. Test and validation
 * take families from the two ends of the order of their hashes, so a file that grows keeps nearly all in their splits.
 */
export function holdOut(
  problems: Problem[],
  shares: { validation?: number; test?: number },
  kind: { areChats: boolean },
): Splits {
  if (!shares.validation && !shares.test) return { train: problems, validation: [], test: [] };
  const families = familiesOf(problems, kind);
  const sizes = new Map<number, number>();
  for (const family of families) sizes.set(family, (sizes.get(family) ?? 0) + 1);
  const order = [...sizes].sort(([a], [b]) => a - b);
  const splitOf = new Map<number, keyof Splits>();
  for (const split of ['test', 'validation'] as const) {
    let room = Math.floor((shares[split] ?? 0) * problems.length + 1e-9);
    for (const [family, size] of split === 'test' ? order : order.toReversed()) {
      if (size > room || splitOf.has(family)) continue;
      splitOf.set(family, split);
      room -= size;
    }
  }
  const splits: Splits = { train: [], validation: [], test: [] };
  for (const [index, problem] of problems.entries()) splits[splitOf.get(families[index]) ?? 'train'].push(problem);
  return splits;
}
