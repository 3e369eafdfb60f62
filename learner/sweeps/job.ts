import { fork } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PACKAGE_ROOT } from '../base/package-root.js';
import type { Config } from '../runs/config/config.js';

export interface Job {
  folder: string;
  config: Config;
  /** The run folder that holds its warm start. */
  warmStart?: string;
}

export interface JobReply {
  /** Null if the run reached its end. */
  failure: string | null;
}

/** Runs a job in a process of its own, with its output added to `log`. On abort it gets to save a checkpoint. */
export async function runJob(job: Job, log: string, signal: AbortSignal): Promise<JobReply> {
  mkdirSync(dirname(log), { recursive: true });
  const output = openSync(log, 'a');
  const child = fork(join(PACKAGE_ROOT, 'dist/learner/sweeps/job-host.js'), {
    stdio: ['ignore', output, output, 'ipc'],
  });
  closeSync(output);
  let reply: JobReply | undefined;
  child.once('message', (message: JobReply) => {
    reply = message;
  });
  // A child that cannot be reached has died, which its exit tells better.
  child.send(job, () => {});
  const stop = (): void => void child.kill();
  signal.addEventListener('abort', stop);
  try {
    const [code, killedBy] = await once(child, 'close');
    return reply ?? { failure: `its process ended with ${killedBy ?? `exit code ${code}`}` };
  } finally {
    signal.removeEventListener('abort', stop);
  }
}
