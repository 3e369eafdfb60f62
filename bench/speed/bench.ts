import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { readMetrics, type TrainRow } from '../../learner/runs/store/metrics.js';
import { type Finished, lastJson, measure, treeCpuSeconds } from './process.js';

/** What every section is given. */
export interface Bench {
  /** Removed at the end. */
  scratch: string;
  python: string;
  model?: string;
  /** Of the native backend and of PyTorch alike. */
  threads: number;
  /** Whether the torch section demands a GPU. */
  gpu: boolean;
  smoke: boolean;
  /** The user's `key=value` settings, for every `verk train`. */
  overrides: string[];
}

export type Settings = Record<string, string | number | boolean>;

export interface Trained extends Finished {
  folder: string;
  steps: TrainRow[];
  /** Of all the run's processes, at the end of each step. */
  cpuSeconds: number[];
}

export function modelOf({ model }: Bench): string {
  if (!model) throw new Error('this section needs --model DIR, a Hugging Face folder such as SmolLM2-135M');
  return model;
}

/** Runs the real command, Worker included. */
export async function verkTrain(bench: Bench, preset: string, settings: Settings): Promise<Trained> {
  const folder = join(mkdtempSync(join(bench.scratch, `${preset}-`)), 'run');
  const pairs = Object.entries({ threads: bench.threads, gpu: false, ...settings }).map((entry) => entry.join('='));
  const flags = [...pairs, ...bench.overrides].flatMap((pair) => ['--set', pair]);
  const args = [join(PACKAGE_ROOT, 'bin/verk.js'), 'train', preset, '--out', folder, ...flags];
  const stepsSoFar = (): TrainRow[] => readMetrics(folder).filter((row) => row.kind === 'train');
  const cpuSeconds: number[] = [];
  const finished = await measure(process.execPath, args, (pid) => {
    while (cpuSeconds.length < stepsSoFar().length) cpuSeconds.push(treeCpuSeconds(pid));
  });
  return { ...finished, folder, steps: stepsSoFar(), cpuSeconds };
}

/** Runs a script of peers/, and gives what it printed with its peak memory. */
export async function runPeer<T>(bench: Bench, script: string, args: string[]): Promise<T & { peakBytes: number }> {
  const finished = await measure(bench.python, [join(PACKAGE_ROOT, 'bench/speed/peers', script), ...args]);
  return { ...lastJson<T>(finished), peakBytes: finished.peakBytes };
}
