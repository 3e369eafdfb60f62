import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { messageOf, VerkError } from '../../shared/errors.js';
import { PLACEHOLDER_HOST } from '../../shared/task-servers.js';
import { writeAndFlush } from '../base/durable-files.js';
import { PACKAGE_ROOT } from '../base/package-root.js';
import { COMPATIBILITY_DATE, COMPATIBILITY_FLAGS } from '../workerd/host-protocol.js';

const table = z.record(z.string(), z.string()).optional();
const manifestSchema = z.looseObject({ scripts: table, dependencies: table, devDependencies: table });
type Manifest = z.infer<typeof manifestSchema>;

function readManifest(folder: string): Manifest {
  const path = join(folder, 'package.json');
  try {
    return existsSync(path) ? manifestSchema.parse(JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''))) : {};
  } catch (error) {
    throw new VerkError('bad_file', `${path}: ${messageOf(error)}`);
  }
}

/** verk is not on npm, so a project asks for it from wherever this copy came: a git URL, a packed file or a clone. */
function ownSource(): string {
  const installer = dirname(dirname(PACKAGE_ROOT));
  const { dependencies, devDependencies } =
    basename(dirname(PACKAGE_ROOT)) === 'node_modules' ? readManifest(installer) : {};
  const source = dependencies?.verk ?? devDependencies?.verk;
  if (source === undefined) return `file:${PACKAGE_ROOT}`;
  return source.startsWith('file:') ? `file:${resolve(installer, source.slice('file:'.length))}` : source;
}

/** What the folder's own package.json says is kept. */
function manifestFor(folder: string, name: string): Manifest {
  const own = readManifest(folder);
  const has = (dependency: string): boolean => dependency in { ...own.dependencies, ...own.devDependencies };
  const wrangler = readManifest(PACKAGE_ROOT).devDependencies?.wrangler ?? '4';
  const hasTests = own.scripts?.test && !own.scripts.test.includes('no test specified');
  return {
    ...{ name, private: true },
    ...own,
    scripts: { ...own.scripts, ...(!hasTests && { test: 'node --test task.test.mjs' }) },
    dependencies: { ...own.dependencies, ...(!has('verk') && { verk: ownSource() }) },
    devDependencies: { ...own.devDependencies, ...(!has('wrangler') && { wrangler }) },
  };
}

function workerFiles(name: string, isPython: boolean): Record<string, string> {
  const app = isPython
    ? '\n// The task runs on the server that wrangler.toml names.\nexport default createApp();'
    : "import task from './task';\n\nexport default createApp({ environments: [{ name: 'task', ...task }] });";
  const server = `
# Run \`npx verk task-server task.py\` behind this address, with a secret in VERK_TASK_TOKEN.
# Give the Worker the same one: \`npx wrangler secret put TASK_TOKEN\`.
[vars]
TASK_SERVERS = "task=https://${PLACEHOLDER_HOST}"

[build]
command = "npx verk task-server --check wrangler.toml"
`;
  return {
    'worker.ts': `import { createApp } from 'verk/worker';\n${app}\n`,
    'wrangler.toml': `name = "${name}"
main = "worker.ts"
compatibility_date = "${COMPATIBILITY_DATE}"
compatibility_flags = ${JSON.stringify([...COMPATIBILITY_FLAGS, 'nodejs_compat'])}
send_metrics = false
${isPython ? server : ''}`,
  };
}

/** Writes a project into `folder`, and gives its files. It replaces none: package.json and .gitignore are added to. */
export function initProject(folder: string, isPython: boolean): string[] {
  const task = isPython ? 'task.py' : 'task.ts';
  const words = basename(resolve(folder))
    .toLowerCase()
    .slice(0, 50)
    .match(/[a-z\d]+/g);
  const name = words?.join('-') ?? 'verk-task';
  const template = (file: string): [string, string] => [
    file,
    readFileSync(join(PACKAGE_ROOT, 'template', file), 'utf8').replaceAll('TASK_FILE', task),
  ];
  const files = [
    ...[task, 'verk.toml', 'task.test.mjs', 'README.md'].map(template),
    ...Object.entries(workerFiles(name, isPython)),
  ];
  const taken = files.map(([file]) => join(folder, file)).find(existsSync);
  if (taken) throw new VerkError('file_exists', `${taken} exists; choose another folder`);

  files.push(['package.json', `${JSON.stringify(manifestFor(folder, name), null, 2)}\n`]);
  mkdirSync(folder, { recursive: true });
  for (const [file, text] of files) writeAndFlush(join(folder, file), text);
  writeAndFlush(join(folder, '.gitignore'), '\nnode_modules/\nruns/\ndist/\n.wrangler/\n__pycache__/\n', 'a');
  return files.map(([file]) => file);
}
