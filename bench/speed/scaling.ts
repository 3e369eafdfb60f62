import { readRunConfig } from '../../learner/runs/store/folder.js';
import { type Bench, SMOKE_MARKOV, verkTrain } from './bench.js';
import { stepFigures } from './figures.js';
import { printTable, STEP_COLUMNS, stepCells, times } from './table.js';

/** How a step's time and memory grow with the batch and with K. */
export async function scaling(bench: Bench): Promise<void> {
  // A full evaluation is larger than the preset's batch, and would set its peak memory.
  const size = bench.smoke ? SMOKE_MARKOV : { steps: 6, 'eval.problems': 1 };
  const preset = await verkTrain(bench, 'markov-trap', size);
  const { problemsPerStep, backend } = readRunConfig(preset.folder);
  const runs = {
    preset,
    '10 x the batch': await verkTrain(bench, 'markov-trap', { ...size, problemsPerStep: 10 * problemsPerStep }),
    'K = 8': await verkTrain(bench, 'markov-trap', { ...size, maxAttempts: 8 }),
  };
  // The first step also warms the JIT up, which would flatter the larger runs.
  const base = stepFigures(preset.steps.slice(1));
  const rows = Object.entries(runs).map(([name, { steps, peakBytes }]) => {
    const figures = stepFigures(steps.slice(1));
    const growth = [figures.seconds / base.seconds, figures.tokens / base.tokens, peakBytes / preset.peakBytes];
    return [name, ...stepCells(figures, peakBytes), ...growth.map(times)];
  });
  const title = `scaling: steps 2 to ${preset.steps.length} of markov-trap on ${backend}`;
  printTable(title, ['', ...STEP_COLUMNS, 'time', 'tokens', 'memory'], rows);
}
