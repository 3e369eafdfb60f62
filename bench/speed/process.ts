import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';

const POLL_MILLISECONDS = 100;

export interface Finished {
  stdout: string;
  /** Of the whole process tree; 0 where there is no /proc. */
  peakBytes: number;
}

/** The kernel's high-water marks of resident memory, summed over a process and its descendants. */
export function treePeakBytes(pid: number): number {
  try {
    const own = Number(/VmHWM:\s*(\d+) kB/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) * 1024;
    return readdirSync(`/proc/${pid}/task`)
      .flatMap((thread) => readFileSync(`/proc/${pid}/task/${thread}/children`, 'utf8').match(/\d+/g) ?? [])
      .reduce((total, child) => total + treePeakBytes(Number(child)), own);
  } catch {
    // It has just exited.
    return 0;
  }
}

/** Runs a command to its end. */
export async function measure(command: string, args: string[]): Promise<Finished> {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  let stdout = '';
  let stderr = '';
  let peakBytes = 0;
  child.stdout.setEncoding('utf8').on('data', (text: string) => {
    stdout += text;
  });
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    stderr += text;
  });
  const timer = setInterval(() => {
    peakBytes = Math.max(peakBytes, treePeakBytes(child.pid ?? 0));
  }, POLL_MILLISECONDS);
  try {
    const [status, signal] = await once(child, 'close');
    if (status !== 0) throw new Error(`${command} ${args[0]} ended with ${status ?? signal}:\n${stderr.slice(-2000)}`);
  } finally {
    clearInterval(timer);
  }
  return { stdout, peakBytes };
}

/** Libraries log to stdout too, so a result is the last line that opens a JSON object. */
export function lastJson<T>({ stdout }: Finished): T {
  const line = stdout.split('\n').findLast((text) => text.startsWith('{"'));
  if (!line) throw new Error(`expected a line of JSON, but got:\n${stdout.slice(-2000)}`);
  return JSON.parse(line) as T;
}
