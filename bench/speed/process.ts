import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';

const POLL_MILLISECONDS = 100;

export interface Finished {
  stdout: string;
  /** Of the whole process tree; 0 where there is no /proc. */
  peakBytes: number;
}

/** Sums a figure of /proc over a process and its descendants. */
function overTree(pid: number, file: string, figureIn: (text: string) => number): number {
  try {
    return readdirSync(`/proc/${pid}/task`)
      .flatMap((thread) => readFileSync(`/proc/${pid}/task/${thread}/children`, 'utf8').match(/\d+/g) ?? [])
      .reduce(
        (total, child) => total + overTree(Number(child), file, figureIn),
        figureIn(readFileSync(`/proc/${pid}/${file}`, 'utf8')),
      );
  } catch {
    // It has just exited.
    return 0;
  }
}

/** The kernel's high-water marks of resident memory. */
export const treePeakBytes = (pid: number): number =>
  overTree(pid, 'status', (text) => Number(/VmHWM:\s*(\d+) kB/.exec(text)?.[1] ?? 0) * 1024);

/** User and system time, which /proc gives in hundredths of a second. */
export const treeCpuSeconds = (pid: number): number =>
  overTree(pid, 'stat', (text) => {
    const fields = text.slice(text.lastIndexOf(')')).split(' ');
    return (Number(fields[12]) + Number(fields[13])) / 100;
  });

/** Runs a command to its end. `watch` is called ten times a second meanwhile. */
export async function measure(command: string, args: string[], watch?: (pid: number) => void): Promise<Finished> {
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
    watch?.(child.pid ?? 0);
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
