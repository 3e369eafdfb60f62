import { type Command, InvalidArgumentError } from 'commander';
import type { CompareOptions } from '../sweeps/compare.js';
import { backendOption, collect, wholeNumber } from './flags.js';
import { interruptSignal } from '../base/interrupt.js';

function collectThresholds(text: string, earlier: number[] = []): number[] {
  const values = text.split(',').map(Number);
  if (values.every((value) => value > 0 && value <= 1)) return [...earlier, ...values];
  throw new InvalidArgumentError('Give a Ver@K above 0 and at most 1.');
}

export function addCompareCommand(program: Command): void {
  program
    .command('compare')
    .description('run estimators x seeds x varied settings and write one report; the same command resumes it')
    .argument(
      '<config>',
      'a preset, such as markov-trap, maze or guess, a TOML file, or the folder of a sweep to go on with',
    )
    .option(
      '--estimators <names...>',
      "separated by commas or spaces (default: tl, nal, cal, cal-exact and the config's)",
    )
    .option('--env <name>', "a built-in task or a task file, in place of the config's")
    .option('--control', 'add runs that train with one attempt, and are scored by K fresh samples')
    .option('--seeds <N>', "seeds for each estimator, counted up from the config's (default: 5)", wholeNumber(1, 1000))
    .option('--vary <key=a,b>', 'run each of these values of a setting; may be repeated', collect)
    .option('--set <key=value>', 'change a setting in every run; may be repeated', collect)
    .option('--steps <N>', 'RL steps of each run', wholeNumber(0))
    .addOption(backendOption())
    .option('--threshold <X>', 'count steps to this Ver@K; may be repeated (default: 0.8,0.9,0.95)', collectThresholds)
    .option('--jobs <N>', 'runs at a time (default: one a core, or 1 with a pretrained model)', wholeNumber(1))
    .option('--out <DIR>', "the sweep's folder (default: one in runs/, named by its settings)")
    .action(async (source: string, options: CompareOptions) => {
      const { compare } = await import('../sweeps/compare.js');
      await compare(source, options, interruptSignal(), console.log);
    });
}
