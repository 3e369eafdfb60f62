import { readRunConfig } from '../../learner/run/folder.js';
import { type Bench, runPeer, SMOKE_MARKOV, type Trained, verkTrain } from './bench.js';
import { type StepFigures, stepFigures } from './figures.js';
import { lastJson, measure } from './process.js';
import { against, megabytes, printTable, speedUp, STEP_COLUMNS, stepCells, times } from './table.js';

const STEPS = 30;
const RELAY_SHARE = 0.15;

function ourRow(backend: string, run: Trained, peerSeconds: number, target: number): string[] {
  const figures = stepFigures(run.steps);
  const share = figures.relay / figures.seconds;
  return [
    `verk ${backend}`,
    ...stepCells(figures, run.peakBytes),
    speedUp(peerSeconds / figures.seconds, target),
    against(`${(100 * share).toFixed(1)}%`, `< ${100 * RELAY_SHARE}%`, share < RELAY_SHARE),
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
      ourRow('wasm', wasm, peer.seconds, 2),
      ourRow('native', native, peer.seconds, 4),
      ['PyTorch', ...stepCells(peer, peer.peakBytes)],
      ...(bench.otherPeer ? [await otherRow(bench.otherPeer, peer.seconds)] : []),
    ],
  );
}
