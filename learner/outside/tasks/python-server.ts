import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { z } from 'zod';
import { messageOf, VerkError } from '../../../shared/errors.js';
import { PACKAGE_ROOT } from '../../base/package-root.js';

export interface PythonServer {
  url: string;
  /** The user's own modules that the task has imported. */
  files: string[];
  ended: Promise<unknown>;
  stop(): Promise<unknown>;
}

const reportSchema = z.union([
  z.object({ url: z.string(), files: z.array(z.string()) }),
  z.object({ error: z.string() }),
]);

/** Starts task-server/serve.py, which ends when this process does. `token` must never be an argument, which `ps` shows. */
export async function startPythonServer(path: string, token: string, flags = ['--port', '0']): Promise<PythonServer> {
  const python = process.env.VERK_PYTHON || 'python3';
  const child = spawn(python, [join(PACKAGE_ROOT, 'task-server/serve.py'), path, '--child', ...flags], {
    env: { ...process.env, VERK_TASK_TOKEN: token },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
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
