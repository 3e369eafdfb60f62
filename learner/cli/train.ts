import { existsSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Command } from 'commander';
import { systemCode, VerkError } from '../../shared/errors.js';
import { loadConfig, type Overrides, withOverrides } from '../config/load.js';
import { type Config, resolveConfig } from '../config/resolve.js';
import { claimEmptyFolder, CONFIG_FILE, newRunFolder, readRunConfig, writeRunConfig } from '../run/folder.js';
import { lockFolder } from '../run/lock.js';
import { collect, wholeNumber } from './flags.js';
import { interruptSignal } from './interrupt.js';
import { consoleReporter } from './progress.js';

/** Settings that say where and how a run is computed, not what it learns. */
const RESUMABLE =
  /^(steps|backend|gpu|threads|(edge|checkpoint|sampler|report)\.\w+|model\.(path|checkMemory)|data\.(train|test)|update\.(microBatchTokens|recompute))\s*=/;

const hasBegun = (folder: string): boolean => readdirSync(folder).some((name) => name !== CONFIG_FILE);

async function runToEnd(folder: string, config: Config): Promise<void> {
  const signal = interruptSignal();
  const reporter = consoleReporter(config);
  const [{ train }, { withReports }] = await Promise.all([
    import('../training/train.js'),
    import('../report/with-reports.js'),
  ]);
  try {
    await withReports({ folder, config, reporter, signal }, train);
  } catch (error) {
    if (signal.aborted || hasBegun(folder)) {
      reporter.note(`Stopped; \`verk resume ${folder}\` goes on from the last checkpoint.`);
    }
    throw signal.aborted ? signal.reason : error;
  }
}

async function startRun(source: string, options: Overrides & { out?: string }): Promise<void> {
  const config = resolveConfig(withOverrides(loadConfig(source), options));
  const existed = options.out !== undefined && existsSync(options.out);
  const folder = options.out ?? newRunFolder(basename(source, '.toml'));
  const unlock = await claimEmptyFolder(folder, `choose another --out, or go on with \`verk resume ${folder}\``);
  try {
    // Written before anything slow, so that a run killed at any later moment can be resumed.
    writeRunConfig(folder, config);
    await runToEnd(folder, config);
  } catch (error) {
    // A run that could not start leaves nothing in the way of the corrected command.
    if (systemCode(error) !== 'interrupted' && !hasBegun(folder)) {
      rmSync(existed ? join(folder, CONFIG_FILE) : folder, { recursive: true, force: true });
    }
    throw error;
  } finally {
    await unlock();
  }
}

async function resumeRun(folder: string, options: Overrides): Promise<void> {
  const stored = readRunConfig(folder);
  const config = resolveConfig(withOverrides(stored, options));
  const fixed = options.set?.find((assignment) => !RESUMABLE.test(assignment));
  if (fixed)
    throw new VerkError('bad_config', `--set ${fixed}: this would change what the run learns; start a new run`);
  const unlock = await lockFolder(folder);
  await runToEnd(folder, config).finally(unlock);
}

function withRunOptions(command: Command): Command {
  return command
    .option('--steps <N>', 'RL steps in all', wholeNumber(0))
    .option('--backend <name>', 'auto, wasm or native')
    .option('--edge <URL>', 'use this Worker, with VERK_API_KEY and VERK_LEARNER_TOKEN, in place of a local one')
    .option('--set <key=value>', 'change a setting, such as update.learningRate=3e-4; may be repeated', collect);
}

export function addTrainCommands(program: Command): void {
  withRunOptions(program.command('train'))
    .description('warm start if configured, then RL; ends with whether retries pay, and the path of the report')
    .argument('<config>', 'a preset, such as markov-trap, maze or guess, or a TOML file')
    .option('--out <DIR>', 'a new or empty run folder (default: a new one in runs/)')
    .option('--seed <N>', 'seed of all randomness', wholeNumber(0))
    .option('--estimator <name>', 'tl, nal, cal, cal-exact or al')
    .action(startRun);
  withRunOptions(program.command('resume'))
    .description('go on from the last checkpoint of a run')
    .argument('<DIR>', 'the run folder')
    .action(resumeRun);
}
