import type { Command } from 'commander';
import type { Overrides } from '../runs/config/load.js';
import { checkRun, resumeRun, type RunControl, startRun } from '../training/start-or-resume.js';
import { collect, wholeNumber } from './flags.js';
import { interruptSignal } from '../base/interrupt.js';
import { consoleReporter } from '../training/console-reporter.js';

const control = (): RunControl => ({ reporterFor: consoleReporter, signal: interruptSignal() });

function withRunOptions(command: Command): Command {
  return command
    .option('--steps <N>', 'RL steps in all', wholeNumber(0))
    .option('--backend <name>', 'auto, wasm or native')
    .option('--edge <URL>', 'use this Worker, with VERK_API_KEY; `local` for one on this machine')
    .option('--set <key=value>', 'change a setting, such as update.learningRate=3e-4; may be repeated', collect);
}

export function addTrainCommands(program: Command): void {
  withRunOptions(program.command('train'))
    .description(
      'warm start if configured, then RL; ends with which checkpoint to use, whether retries pay, and the path of the report',
    )
    .argument('<config>', 'a preset, which `verk presets` lists, or a TOML file')
    .option('--env <name>', "a built-in task or a task file, in place of the config's")
    .option('--out <DIR>', 'a new or empty run folder (default: a new one in runs/)')
    .option('--seed <N>', 'seed of all randomness', wholeNumber(0))
    .option('--attempts <K>', 'attempts in a trajectory', wholeNumber(1))
    .option('--estimator <name>', 'tl, nal, cal, cal-exact or al')
    .option('--dry-run', 'check the config, data, memory and limits, and stop before loading weights')
    .action(async (source: string, options: Overrides & { dryRun?: boolean }) => {
      await (options.dryRun ? checkRun : startRun)(source, options, control());
    });
  withRunOptions(program.command('resume'))
    .description('go on from the last checkpoint of a run')
    .argument('<DIR>', 'the run folder')
    .option('--env <FILE>', "the run's task file, if it has moved")
    .action((folder: string, options: Overrides) => resumeRun(folder, options, control()));
}
