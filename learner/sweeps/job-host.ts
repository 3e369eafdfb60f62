// The child process that takes one run of a sweep to its end. It ends when its parent does, even by `kill -9`.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, systemCode } from '../../shared/errors.js';
import { interruptSignal } from '../base/interrupt.js';
import { consoleReporter } from '../training/console-reporter.js';
import { withReports } from '../reports/with-reports.js';
import { CONFIG_FILE, readRunConfig, writeRunConfig } from '../runs/store/folder.js';
import { lockFolder } from '../base/folder-lock.js';
import { train } from '../training/train.js';
import { adoptWarmStart } from './adopt-warm-start.js';
import type { Job, JobReply } from './job.js';

const LOCK_TRIES = 120;
const LOCK_PAUSE_MS = 250;

/** A killed sweep's child holds the lock until it next looks up from its computing. */
async function waitForLock(folder: string, signal: AbortSignal): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      await lockFolder(folder);
      return;
    } catch (error) {
      if (systemCode(error) !== 'folder_busy' || tries === LOCK_TRIES) throw error;
      await sleep(LOCK_PAUSE_MS, undefined, { signal });
    }
  }
}

async function work({ folder, config: planned, warmStart }: Job): Promise<void> {
  const signal = interruptSignal();
  mkdirSync(folder, { recursive: true });
  await waitForLock(folder, signal);
  const hasConfig = existsSync(join(folder, CONFIG_FILE));
  // `auto` is settled once, by the warm start or by the run's first start, so that no run mixes backends.
  const earlier = hasConfig ? folder : warmStart;
  const backend = earlier === undefined ? planned.backend : readRunConfig(earlier).backend;
  const config = { ...planned, backend, report: { ...planned.report, live: false } };
  if (!hasConfig) writeRunConfig(folder, config);
  const reporter = consoleReporter(config);
  if (warmStart) adoptWarmStart(folder, warmStart, reporter.note);
  await withReports({ folder, config, reporter, signal }, train);
}

process.once('disconnect', () => process.exit());
// The parent may have gone while this module was loading.
if (!process.connected) process.exit();
process.once('message', async (job: Job) => {
  const failure = await work(job).then(
    () => null,
    (error: unknown) => {
      console.error(error);
      return messageOf(error);
    },
  );
  process.send?.({ failure } satisfies JobReply, () => process.exit());
});
