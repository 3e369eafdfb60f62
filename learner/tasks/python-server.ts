import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import { z } from 'zod';
import { messageOf, VerkError } from '../../shared/errors.js';
import { PACKAGE_ROOT } from '../base/package-root.js';

export interface PythonServer {
  url: string;
  /** The user's own modules that the task has imported. */
  files: string[];
  /** Settles when the server has ended for good. */
  ended: Promise<unknown>;
  stop(): Promise<unknown>;
}

interface Address {
  port: number;
  host: string;
}

const reportSchema = z.union([
  z.object({ url: z.string(), files: z.array(z.string()) }),
  z.object({ error: z.string() }),
]);

/** Starts task-server/serve.py, which ends when this process does. `token` must never be an argument, which `ps` shows. */
async function startOnce(path: string, token: string, { port, host }: Address): Promise<PythonServer> {
  const python = process.env.VERK_PYTHON || 'python3';
  const child = spawn(
    python,
    [join(PACKAGE_ROOT, 'task-server/serve.py'), path, '--child', '--port', `${port}`, '--host', host],
    {
      env: { ...process.env, VERK_TASK_TOKEN: token },
      stdio: ['pipe', 'pipe', 'inherit'],
    },
  );
  await once(child, 'spawn').catch((error: unknown) => {
    throw new VerkError('no_python', `${path} needs Python: ${messageOf(error)}; set VERK_PYTHON to an interpreter`);
  });
  const ended = once(child, 'exit');
  const stop = (): Promise<unknown> => {
    child.stdin.destroy();
    return ended;
  };
  for await (const line of createInterface(child.stdout)) {
    // A wrapper or a sitecustomize may print first.
    const report = /^\{"(url|error)"/.test(line) && reportSchema.parse(JSON.parse(line));
    if (report && 'url' in report) return { ...report, stop, ended };
    if (report) throw new VerkError('bad_task', report.error);
  }
  throw new VerkError('bad_task', `${path}: ${python} ended before it served the task; it has to be 3.9 or later`);
}

/** A server that, if it dies, comes back at the same address. Callers repeat what it left unanswered. */
export async function startPythonServer(
  path: string,
  token: string,
  address: Address = { port: 0, host: '127.0.0.1' },
): Promise<PythonServer> {
  const first = await startOnce(path, token, address);
  const port = Number(first.url.split(':').at(-1));
  let current = first;
  let isStopping = false;
  const keepAlive = async (): Promise<void> => {
    for (await current.ended; !isStopping; await current.ended) {
      console.error(`The server of ${basename(path)} has died, and starts again.`);
      current = await startOnce(path, token, { ...address, port });
      if (isStopping) await current.stop();
    }
  };
  const ended = keepAlive().catch((error: unknown) => console.error(`It could not: ${messageOf(error)}`));
  const stop = (): Promise<unknown> => {
    isStopping = true;
    return Promise.all([current.stop(), ended]);
  };
  return { ...first, ended, stop };
}
