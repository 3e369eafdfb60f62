import { resolve } from 'node:path';
import { VerkError } from '../../shared/errors.js';
import { counted, withInterval } from '../reports/format.js';
import { tasksOf } from '../runs/config/config.js';
import { presetNames } from '../runs/config/load.js';
import { openTasks } from '../tasks/open-tasks.js';
import { changeNotice } from '../tasks/task-record.js';
import { armEstimate, MEASURES } from './analysis.js';
import { defaultFolder, isSweepFolder, openSweep, readSweep } from './folder.js';
import { planMore, planSweep, type SweepRequest } from './plan.js';
import { type ArmResult, scoreName } from './results.js';
import { jobsFor, runSweep } from './run-sweep.js';
import type { Sweep } from './sweep.js';
import { winnerSentence } from './winner.js';
import { writeSweepReport } from './write-sweep-report.js';

export interface CompareOptions extends SweepRequest {
  out?: string;
  jobs?: number;
}

function summaryOf(arm: ArmResult): string {
  const { mean, interval, count } = armEstimate(arm, MEASURES[0]);
  const seeds = `${count} of ${counted(arm.results.length, 'seed')}`;
  return `${arm.label}: final ${scoreName(arm.results[0].run.config)} ${withInterval(mean, interval)}, ${seeds}`;
}

async function noteChangedTasks({ variants }: Sweep, note: (message: string) => void): Promise<void> {
  const recorded = new Map(
    variants.flatMap(({ config }) => tasksOf(config)).map(({ env, task }) => [env.name, task?.sha256]),
  );
  for (const [file, before] of recorded) {
    const tasks = await openTasks(before === undefined ? [] : [file]);
    await tasks.close();
    const changed = changeNotice(file, before, tasks.hashes[0]);
    if (changed) note(changed);
  }
}

/** Starts a sweep or goes on with it. The report is written however that ends. */
export async function compare(
  source: string,
  options: CompareOptions,
  signal: AbortSignal,
  note: (message: string) => void,
): Promise<void> {
  const isStored = isSweepFolder(source) && !presetNames().includes(source);
  const asked = isStored ? planMore(readSweep(source), options) : await planSweep(source, options);
  if (isStored) await noteChangedTasks(asked, note);
  const jobs = jobsFor(asked, options.jobs);
  const folder = isStored ? source : (options.out ?? defaultFolder(asked));
  const { sweep, unlock } = await openSweep(folder, asked);
  try {
    await runSweep({ folder, sweep, jobs, signal, note });
    const { path, arms } = writeSweepReport(folder);
    if (signal.aborted) note('Stopped; the same command goes on from here.');
    else [winnerSentence(arms), ...arms.map(summaryOf)].forEach((line) => note(line));
    note(`Report: ${resolve(path)}`);
    signal.throwIfAborted();
    const failures = Object.entries(sweep.ended).flatMap(([name, why]) => (why === null ? [] : `\n  ${name}: ${why}`));
    if (failures.length === 0) return;
    const message = `${counted(failures.length, 'run')} failed; the same command tries again:${failures.join('')}`;
    throw new VerkError('runs_failed', message);
  } finally {
    await unlock();
  }
}
