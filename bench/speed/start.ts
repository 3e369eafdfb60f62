import { type EvalRow, readMetrics } from '../../learner/runs/store/metrics.js';
import { type Bench, SMOKE_MARKOV, verkTrain } from './bench.js';
import { megabytes, printTable } from './table.js';

const THRESHOLD = 0.95;

const evaluations = (folder: string): EvalRow[] => readMetrics(folder).filter((row) => row.kind === 'eval');

async function seedRow(bench: Bench, seed: number): Promise<string[]> {
  let reached: { step: number; seconds: number } | undefined;
  const run = await verkTrain(bench, 'markov-trap', { ...(bench.smoke && SMOKE_MARKOV), seed }, (folder, seconds) => {
    if (reached) return;
    const row = evaluations(folder).find(({ verAtK }) => (verAtK ?? 0) >= THRESHOLD);
    if (row) reached = { step: row.step, seconds };
  });
  const scores = evaluations(run.folder).map(({ verAtK }) => verAtK?.toFixed(3) ?? '-');
  return [
    String(seed),
    reached?.seconds.toFixed(1) ?? 'never',
    String(reached?.step ?? '-'),
    run.seconds.toFixed(1),
    scores[0],
    scores[scores.length - 1],
    megabytes(run.peakBytes),
  ];
}

/** What `npm start` runs after its build, by the wall clock: start-up, warm start and evaluations all count. */
export async function start(bench: Bench): Promise<void> {
  const rows: string[][] = [];
  for (let seed = 0; seed < bench.seeds; seed++) rows.push(await seedRow(bench, seed));
  const header = ['seed', `s to Ver@2 >= ${THRESHOLD}`, 'at step', 's in all', 'first Ver@2', 'final Ver@2', 'peak MB'];
  printTable('start: verk train markov-trap', header, rows);
}
