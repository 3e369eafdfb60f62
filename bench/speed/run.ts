// Times verk beside its peers, one after the other. Peak memory needs Linux.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { messageOf } from '../../shared/errors.js';
import type { Bench } from './bench.js';
import { host } from './host.js';
import { sampling } from './sampling.js';
import { step } from './step.js';
import { torch } from './torch.js';

const SECTIONS: Record<string, (bench: Bench) => Promise<void>> = { host, sampling, step, torch };
const NEED_MODEL = ['sampling', 'step', 'torch'];

function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number from 1.');
  return Number(text);
}

const command = new Command('npm run bench:speed --')
  .addArgument(new Argument('[sections...]', 'default: all').choices(Object.keys(SECTIONS)))
  .option('--model <dir>', `a Hugging Face folder, for ${NEED_MODEL.join(', ')}`)
  .option('--python <path>', 'with torch, transformers, peft and trl', process.env.VERK_PYTHON ?? 'python3')
  .option('--threads <n>', 'of the native backend and of PyTorch', count, 2)
  .option('--gpu', 'run both sides of the torch section on the GPU', false)
  .option('--set <key=value>', 'for every verk train', (pair: string, all: string[]) => [...all, pair], [])
  .option('--smoke', 'tiny sizes on one thread, to see that everything runs', false)
  .parse();
const options = command.opts<Omit<Bench, 'scratch' | 'overrides'> & { set: string[] }>();
const threads = options.smoke ? 1 : options.threads;
Object.assign(process.env, { OMP_NUM_THREADS: String(threads), HF_HUB_OFFLINE: '1', VERK_PYTHON: options.python });

console.log(
  `${cpus()[0]?.model}, ${availableParallelism()} cores, ${(totalmem() / 1e9).toFixed(0)} GB; ` +
    `Node ${process.version}; threads: ${threads}; load before the run: ${loadavg()[0].toFixed(1)}`,
);
if (options.smoke) console.log('A smoke run: its figures mean nothing.');

const scratch = mkdtempSync(join(tmpdir(), 'verk-speed-'));
for (const name of command.args.length > 0 ? command.args : Object.keys(SECTIONS)) {
  if (command.args.length === 0 && !options.model && NEED_MODEL.includes(name)) {
    console.log(`\n${name}: skipped, since it needs --model DIR`);
    continue;
  }
  try {
    await SECTIONS[name]({ ...options, threads, scratch, overrides: options.set });
  } catch (error) {
    // The other sections are still worth their figures.
    console.error(`\n${name} failed: ${messageOf(error)}`);
    process.exitCode = 1;
  }
}
rmSync(scratch, { recursive: true, force: true });
