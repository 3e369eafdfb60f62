import { goldOfSolution } from '../../shared/environments/math/gold.js';
import { math } from '../../shared/environments/math/index.js';
import { VerkError } from '../../shared/errors.js';
import { accepts, readRows } from './data.js';
import { MUTATIONS } from './mutations.js';

/** Grades MATH's solutions against themselves, then against changed golds. */
export function reportReferences(folder: string): void {
  const rows = ['train', 'test'].flatMap((name) => readRows<{ solution: string }>(folder, name));
  const sound: { gold: string; response: string }[] = [];
  let broken = 0;
  for (const { solution } of rows) {
    try {
      if (math.verify({ env: 'math', solution }, solution).correct)
        sound.push({ gold: goldOfSolution(solution), response: solution });
      else console.log(`  rejected: ${goldOfSolution(solution)}`);
    } catch (error) {
      if (!(error instanceof VerkError)) throw error;
      broken++;
    }
  }
  console.log(`Reference solutions: ${sound.length} of ${rows.length} pass, ${broken} broken problems`);
  // The leading space command gets past the shortcut for equal text.
  const parsed = sound.filter(({ gold }) => accepts({ gold, response: `\\boxed{\\;${gold}}` }));
  console.log(`  respaced, so that they are parsed: ${parsed.length} pass`);

  for (const [name, mutate] of Object.entries(MUTATIONS)) {
    const changed = sound.flatMap(({ gold, response }) => {
      const mutant = mutate(gold);
      return mutant === undefined ? [] : [{ original: gold, gold: mutant, response }];
    });
    const accepted = changed.filter(
      (pair) => accepts(pair) || accepts({ gold: pair.original, response: `\\boxed{${pair.gold}}` }),
    );
    console.log(`  ${name}: ${accepted.length} of ${changed.length} changed golds accepted, either way round`);
    for (const { original, gold } of accepted) console.log(`    ${original}  as  ${gold}`);
  }
}
