// Which Python runs the trainer.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../base/package-root.js';
import { cacheDir } from '../../model/backend/installs.js';
import { run } from '../../model/backend/run-program.js';

export const SOURCE = join(PACKAGE_ROOT, 'torch-trainer');
export const SETUP_ADVICE =
  'Run `verk setup torch`, or set VERK_PYTHON to Python 3.11 or later with torch, transformers and peft';

/** Importing them would take many seconds. */
const HAS_LIBRARIES = `import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, ['torch', 'transformers', 'peft'])))`;

export const environmentDir = (): string => join(cacheDir(), 'torch');

export const pythonIn = (environment: string): string =>
  process.platform === 'win32' ? join(environment, 'Scripts', 'python.exe') : join(environment, 'bin', 'python');

/** VERK_PYTHON also runs Python tasks, so it counts here only if it has the libraries. */
export async function findPython(): Promise<string | undefined> {
  const named = process.env.VERK_PYTHON;
  if (named && (await run(named, ['-P', '-c', HAS_LIBRARIES])).ok) return named;
  return [pythonIn(environmentDir())].find((path) => existsSync(path));
}
