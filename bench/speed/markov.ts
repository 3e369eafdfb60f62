import { readRunConfig } from '../../learner/runs/store/folder.js';
import { type Bench, runPeer, SMOKE_MARKOV, type Trained, verkTrain } from './bench.js';
import { type StepFigures, stepFigures } from './figures.js';
import { lastJson, measure } from './process.js';
import { megabytes, printTable, STEP_COLUMNS, stepCells, times } from './table.js';

const STEPS = 30;

function ourRow(backend: string, run: Trained, peerSeconds: number): string[] {
  const figures = stepFigures(run.steps);
  const share = figures.relay / figures.seconds;
  return [
    `verk ${backend}`,
    ...stepCells(figures, run.peakBytes),
    times(peerSeconds / figures.seconds),
    `${(100 * share).toFixed(1)}%`,
  ];
}

async function otherRow(command: string, peerSeconds: number): Promise<string[]> {
  const finished = await measure('sh', ['-c', command]);
  const seconds = lastJson<{ s_per_step: number }>(finished).s_per_step;
  const memory = megabytes(finished.peakBytes);
  return ['other peer', seconds.toFixed(3), '-', '-', '-', '-', memory, times(peerSeconds / seconds)];
}

/** The first steps of the trap preset on both backends, and in PyTorch from the same warm-started weights. */
export async function markov(bench: Bench): Promise<void> {
  const size = bench.smoke ? SMOKE_MARKOV : { steps: STEPS };
  const wasm = await verkTrain(bench, 'markov-trap', { ...size, backend: 'wasm' });
  const native = await verkTrain(bench, 'markov-trap', { ...size, backend: 'native' });
  const peer = await runPeer<StepFigures>(bench, 'markov.py', [wasm.folder]);
  const { steps, problemsPerStep, groupSize, maxAttempts } = readRunConfig(wasm.folder);
  printTable(
    `markov: the first ${steps} steps of markov-trap, ${problemsPerStep} x ${groupSize}, K = ${maxAttempts}`,
    ['', ...STEP_COLUMNS, 'speed over PyTorch', "relay's share"],
    [
      ourRow('wasm', wasm, peer.seconds),
      ourRow('native', native, peer.seconds),
      ['PyTorch', ...stepCells(peer, peer.peakBytes)],
      ...(bench.otherPeer ? [await otherRow(bench.otherPeer, peer.seconds)] : []),
    ],
  );
}
