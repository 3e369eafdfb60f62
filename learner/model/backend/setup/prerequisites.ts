import { existsSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { VerkError } from '../../../../shared/errors.js';
import { TENSORFLOW_VERSION } from '../installs.js';
import { run } from '../run-program.js';

export interface Tools {
  compiler: string;
  python: string;
  /** False if pip has to come from a virtual environment. */
  hasPip: boolean;
  nodeHeaders: string;
}

export function checkPlatform(platform: string, arch: string): void {
  if (platform === 'linux' && (arch === 'x64' || arch === 'arm64')) return;
  const advice = platform === 'win32' ? 'Use WSL 2, or' : 'Use';
  throw new VerkError(
    'unsupported_platform',
    `The native backend is built only on Linux (x64 or arm64), and this is ${platform} ${arch}. ` +
      `${advice} the wasm backend, which needs no setup, or a stock install of @tensorflow/tfjs-node.`,
  );
}

/** Finds all that the build needs, or names all that is missing, before anything large is downloaded. */
export async function findTools(env: NodeJS.ProcessEnv = process.env, node = process.execPath): Promise<Tools> {
  const works = async (command: string, ...args: string[]): Promise<boolean> => (await run(command, args, { env })).ok;
  const missing: string[] = [];

  const compiler = await firstOf(env.CXX ? [env.CXX] : ['c++', 'g++', 'clang++'], (name) => works(name, '--version'));
  if (!compiler) missing.push('A C++17 compiler: `sudo apt install g++`, or name one in CXX.');

  const check = 'import sys; sys.exit(sys.version_info < (3, 9))';
  const python = await firstOf(pythonNames(env), (name) => works(name, '-c', check));
  const hasPip = python !== undefined && (await works(python, '-m', 'pip', '--version'));
  if (!python) {
    missing.push(
      `Python 3.9 or later, to download TensorFlow ${TENSORFLOW_VERSION}: ` +
        '`sudo apt install python3 python3-pip`, or name one in PYTHON.',
    );
  } else if (!hasPip && !(await works(python, '-c', 'import venv, ensurepip'))) {
    missing.push(`pip or venv for ${python}: \`sudo apt install python3-pip\`.`);
  }

  // Node-API is stable, so the headers of any Node will do.
  const prefixes = [env.npm_config_nodedir, dirname(dirname(realpathSync(node))), '/usr/local', '/usr'];
  const nodeHeaders = prefixes
    .flatMap((prefix) => (prefix ? [join(prefix, 'include', 'node')] : []))
    .find((dir) => existsSync(join(dir, 'node_api.h')));
  if (!nodeHeaders) {
    missing.push(
      "Node's headers (include/node/node_api.h): `sudo apt install libnode-dev`, use a Node from nodejs.org, " +
        'or name the folder that holds include/ in npm_config_nodedir.',
    );
  }

  for (const name of ['npm', 'tar']) if (!(await works(name, '--version'))) missing.push(`${name}, on the PATH.`);

  if (compiler && python && nodeHeaders && missing.length === 0) return { compiler, python, hasPip, nodeHeaders };
  throw new VerkError('missing_tool', ['The native backend cannot be built without:', ...missing].join('\n  - '));
}

export const pythonNames = (env: NodeJS.ProcessEnv): string[] =>
  env.PYTHON ? [env.PYTHON] : ['python3', 'python', ...[14, 13, 12, 11, 10].map((minor) => `python3.${minor}`)];

export async function firstOf(
  names: string[],
  accepts: (name: string) => Promise<boolean>,
): Promise<string | undefined> {
  for (const name of names) if (await accepts(name)) return name;
  return undefined;
}
