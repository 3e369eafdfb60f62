// `verk setup torch`: a virtual environment in the cache folder.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, VerkError } from '../../../shared/errors.js';
import type { Note } from '../../base/note.js';
import { run } from '../../model/backend/run-program.js';
import { firstOf, pythonNames } from '../../model/backend/setup/prerequisites.js';
import { buildAtomically } from '../../model/backend/setup/staging.js';
import { must } from '../../model/backend/setup/steps.js';
import { environmentDir, pythonIn, SOURCE } from './python.js';
import { type SelfTest, selfTest } from './self-test.js';

const REQUIREMENTS = 'requirements.txt';
const IS_FIT = 'import sys, venv, ensurepip; sys.exit(sys.version_info < (3, 11))';

export interface TorchSetupOptions {
  /** Where torch itself comes from, for ROCm, another CUDA or the CPU alone. Default: pip's own index. */
  indexUrl?: string;
  /** Install again even if what is there works. */
  force?: boolean;
}

const requirementsIn = (folder: string): string => readFileSync(join(folder, REQUIREMENTS), 'utf8');

async function reuse(report: Note): Promise<SelfTest | undefined> {
  const dir = environmentDir();
  // Another version of verk may have asked for other libraries.
  if (!existsSync(join(dir, REQUIREMENTS)) || requirementsIn(dir) !== requirementsIn(SOURCE)) return undefined;
  report(`Already set up in ${dir}`);
  return selfTest(pythonIn(dir)).catch((error: unknown) => void report(`It fails its self-test: ${messageOf(error)}`));
}

async function install({ indexUrl }: TorchSetupOptions, report: Note): Promise<SelfTest> {
  const python = await firstOf(pythonNames(process.env), async (name) => (await run(name, ['-c', IS_FIT])).ok);
  if (!python) {
    const advice = '`sudo apt install python3-venv`, or name one in PYTHON';
    throw new VerkError('missing_tool', `PyTorch needs Python 3.11 or later, with venv: ${advice}.`);
  }
  report(`Setting up PyTorch in ${environmentDir()}`);
  // The environment works after it is moved, since verk runs its Python and none of its scripts.
  return buildAtomically(environmentDir(), async (dir) => {
    report('[1/3] Making a virtual environment');
    await must('Making a virtual environment', python, ['-m', 'venv', dir]);
    report('[2/3] Downloading PyTorch, transformers and PEFT');
    // pip unpacks gigabytes in TMPDIR, which on a VM is often small.
    const scratch = join(dir, 'scratch');
    mkdirSync(scratch);
    const options = { env: { ...process.env, TMPDIR: scratch, PIP_USER: '0' }, show: true };
    const pip = (...args: string[]): Promise<void> =>
      must(
        'Downloading with pip',
        pythonIn(dir),
        ['-m', 'pip', 'install', '--disable-pip-version-check', ...args],
        options,
      );
    const requirements = join(SOURCE, REQUIREMENTS);
    if (indexUrl) await pip('--index-url', indexUrl, '--constraint', requirements, 'torch');
    await pip('--requirement', requirements);
    rmSync(scratch, { recursive: true });
    writeFileSync(join(dir, REQUIREMENTS), requirementsIn(SOURCE));
    report('[3/3] Running a self-test');
    return selfTest(pythonIn(dir));
  });
}

export async function setupTorch(options: TorchSetupOptions, report: Note): Promise<SelfTest> {
  return (!options.force && !options.indexUrl && (await reuse(report))) || install(options, report);
}
