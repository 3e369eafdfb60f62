// Starting and resuming a run, for the command line and the library alike.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { systemCode, VerkError } from '../../shared/errors.js';
import { lockFolder } from '../base/folder-lock.js';
import { counted } from '../reports/format.js';
import type { Config } from '../runs/config/config.js';
import { loadConfig, type Overrides, type RawConfig, withOverrides } from '../runs/config/load.js';
import { settleRun } from '../runs/settle-run.js';
import { resolveConfig } from '../runs/config/settle.js';
import { FAILURE_FILE } from '../runs/store/failure.js';
import {
  claimEmptyFolder,
  CONFIG_FILE,
  newRunFolder,
  readRunConfig,
  REPORT_FILE,
  TOOL_TEMPLATE_FILE,
  writeRunConfig,
} from '../runs/store/folder.js';
import { UNTRAINED_FILE } from '../runs/store/metrics.js';
import type { Reporter } from '../runs/store/reporter.js';
import { WARM_START_LOG } from '../runs/store/warm-start-log.js';

export interface RunControl {
  reporterFor(config: Config): Reporter;
  signal?: AbortSignal;
}

/** Settings that say where and how a run is computed, not what it learns. */
const RESUMABLE =
  /^(steps|backend|gpu|threads|precision|stopOnCollapse|(edge|checkpoint|sampler|report)\.\w+|trainer\.url|model\.(path|checkMemory)|data\.(train|test|validation)|update\.(microBatchTokens|recompute))\s*=/;

/** What a run writes before it has anything to go on from. */
const PRELIMINARIES = [CONFIG_FILE, TOOL_TEMPLATE_FILE, UNTRAINED_FILE, WARM_START_LOG, REPORT_FILE, FAILURE_FILE];

/** A run is a function of its config, so one that met a number that is not finite would meet it again. */
const NOT_RESUMED = ['cannot_resume', 'non_finite'];

const hasBegun = (folder: string): boolean => readdirSync(folder).some((name) => !PRELIMINARIES.includes(name));

async function runToEnd(folder: string, config: Config, { reporterFor, signal }: RunControl): Promise<void> {
  const reporter = reporterFor(config);
  const [{ train }, { withReports }] = await Promise.all([import('./train.js'), import('../reports/with-reports.js')]);
  try {
    await withReports({ folder, config, reporter, signal }, train);
  } catch (error) {
    if (signal?.aborted || (hasBegun(folder) && !NOT_RESUMED.includes(String(systemCode(error))))) {
      reporter.note(`Stopped; \`verk resume ${folder}\` goes on from the last checkpoint.`);
    }
    throw signal?.aborted ? signal.reason : error;
  }
}

async function settled(source: string | RawConfig, options: Overrides, { reporterFor }: RunControl): Promise<Config> {
  const raw = withOverrides(typeof source === 'string' ? loadConfig(source) : source, options);
  // A reporter is made for a config, so these wait for it.
  const notes: string[] = [];
  const config = await settleRun(raw, (message) => notes.push(message));
  const { epochs, steps } = config.warmStart;
  if (epochs) notes.push(`The warm start takes ${counted(steps, 'step')}, for warmStart.epochs = ${epochs}.`);
  for (const message of notes) reporterFor(config).note(message);
  return config;
}

/** Checks what `startRun` would be given, without loading weights or making a folder. */
export async function checkRun(source: string | RawConfig, options: Overrides, control: RunControl): Promise<void> {
  const config = await settled(source, options, control);
  const { dryRun } = await import('./dry-run.js');
  await dryRun(config, control.reporterFor(config));
}

/** `source` is a preset, a TOML file or the settings themselves. Gives the run's folder. */
export async function startRun(
  source: string | RawConfig,
  options: Overrides & { out?: string },
  control: RunControl,
): Promise<string> {
  const name = typeof source === 'string' ? basename(source, '.toml') : 'run';
  const config = await settled(source, options, control);
  const existed = options.out !== undefined && existsSync(options.out);
  const folder = options.out ?? newRunFolder(name);
  const unlock = await claimEmptyFolder(folder, `choose another --out, or go on with \`verk resume ${folder}\``);
  try {
    // Written before anything slow, so that a run killed at any later moment can be resumed.
    writeRunConfig(folder, config);
    await runToEnd(folder, config, control);
    return folder;
  } catch (error) {
    // A run that could not start leaves nothing in the way of the corrected command.
    if (systemCode(error) !== 'interrupted' && !hasBegun(folder)) {
      for (const name of existed ? PRELIMINARIES : ['']) rmSync(join(folder, name), { recursive: true, force: true });
    }
    throw error;
  } finally {
    await unlock();
  }
}

/** `options.env` gives the new place of a task file that has moved. */
export async function resumeRun(folder: string, { env, ...options }: Overrides, control: RunControl): Promise<void> {
  const stored = readRunConfig(folder);
  if (stored.tasks && env !== undefined)
    throw new VerkError(
      'bad_config',
      `--env: this run has [[tasks]]; if a task file has moved, change its path in ${CONFIG_FILE}`,
    );
  const isAnother =
    env !== undefined && (stored.task ? basename(env) !== basename(stored.env.name) : env !== stored.env.name);
  const moved = { ...stored, env: { ...stored.env, name: (!isAnother && env) || stored.env.name } };
  const config = resolveConfig(withOverrides(moved, options));
  const fixed = options.set?.find((assignment) => !RESUMABLE.test(assignment));
  if (fixed || isAnother) {
    const flag = fixed ? `--set ${fixed}` : `--env ${env}`;
    throw new VerkError('bad_config', `${flag}: this would change what the run learns; start a new run`);
  }
  const unlock = await lockFolder(folder);
  await runToEnd(folder, config, control).finally(unlock);
}
