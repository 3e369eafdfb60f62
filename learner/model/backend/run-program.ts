import { spawn } from 'node:child_process';

export interface Outcome {
  ok: boolean;
  stdout: string;
  /** Standard error, or the cause if the program could not start or was killed. */
  stderr: string;
}

export interface RunOptions {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  /** Show the program's standard output on our stderr, instead of collecting it. */
  show?: boolean;
}

/** Runs a program to its end, without a shell. A missing program is an outcome like any other failure. */
export function run(command: string, args: string[], { show, ...options }: RunOptions = {}): Promise<Outcome> {
  return new Promise((resolve) => {
    const child = spawn(command, args, { ...options, stdio: ['ignore', show ? 2 : 'pipe', 'pipe'] });
    let stdout = '';
    let stderr = '';
    child.stdout?.setEncoding('utf8').on('data', (text: string) => {
      stdout += text;
    });
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      stderr += text;
    });
    child.on('error', (error) => resolve({ ok: false, stdout, stderr: error.message }));
    child.on('close', (code, signal) => {
      resolve({ ok: code === 0, stdout, stderr: signal ? `${stderr}\n${command} was killed by ${signal}.` : stderr });
    });
  });
}

export function lastLines(text: string, count = 15): string {
  return text.trim().split('\n').slice(-count).join('\n');
}
