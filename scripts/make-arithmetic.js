// Writes sums and differences of small numbers as MATH problems: node scripts/make-arithmetic.js DIR
// "a + b" and "b + a" land in the same split, so that no test problem is a training problem turned round.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { range } from '../dist/shared/arrays.js';
import { Rng } from '../dist/shared/random.js';

const LARGEST = 20;
const TEST_SHARE = 1 / 3;

const folder = process.argv[2] ?? 'data/arithmetic';
const pairs = new Rng('arithmetic').shuffled(range(LARGEST).flatMap((a) => range(a + 1).map((b) => [a + 1, b + 1])));
const problemsOf = ([a, b]) => [
  { problem: `What is ${a} + ${b}?`, answer: `${a + b}` },
  ...(a === b ? [] : [{ problem: `What is ${b} + ${a}?`, answer: `${a + b}` }]),
  { problem: `What is ${a} - ${b}?`, answer: `${a - b}` },
];

const cut = Math.round(pairs.length * TEST_SHARE);
mkdirSync(folder, { recursive: true });
for (const [split, part] of Object.entries({ test: pairs.slice(0, cut), train: pairs.slice(cut) })) {
  const problems = part.flatMap(problemsOf);
  writeFileSync(join(folder, `${split}.jsonl`), problems.map((row) => `${JSON.stringify(row)}\n`).join(''));
  console.log(`${problems.length} problems in ${join(folder, `${split}.jsonl`)}`);
}
