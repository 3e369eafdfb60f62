// Compiles the sources to dist/, a module per file, and bundles the Worker that local runs give to workerd.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const filesIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true }).map((file) => join(root, folder, file));
const sources = ['shared', 'learner', 'bench'].flatMap(filesIn).filter((file) => /(?<!\.test|\.d)\.ts$/.test(file));

const common = { absWorkingDir: root, format: 'esm', target: 'es2023', write: false };
const results = await Promise.all([
  build({ ...common, entryPoints: sources, outbase: root, outdir: 'dist' }),
  build({
    ...common,
    entryPoints: ['edge/index.ts'],
    outfile: 'dist/worker.js',
    bundle: true,
    conditions: ['workerd'],
  }),
]);
const outputs = new Map(results.flatMap((result) => result.outputFiles).map((file) => [file.path, file.text]));

// Files are replaced one by one, so that a rebuild does not break a run that is under way.
for (const [path, text] of outputs) {
  if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, text);
  renameSync(`${path}.${process.pid}`, path);
}
for (const file of filesIn('dist')) if (file.endsWith('.js') && !outputs.has(file)) rmSync(file);
