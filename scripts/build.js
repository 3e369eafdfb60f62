// Compiles the sources to dist/, a module per file, and bundles the Worker that local runs give to workerd.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { LICENCE, meteredQuickJs } from './meter-quickjs.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const filesIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true }).map((file) => join(root, folder, file));
const ASSEMBLY = 'learner/model/decoder/simd/assembly';
const PAGE = 'edge/playground/browser';
const APART = [ASSEMBLY, PAGE];
const sources = ['shared', 'edge', 'learner', 'bench', 'test/support/stand-ins']
  .flatMap(filesIn)
  .filter((file) => /(?<!\.test|\.d)\.ts$/.test(file) && !APART.some((part) => file.startsWith(join(root, part))));

const common = { absWorkingDir: root, format: 'esm', target: 'es2023', write: false };

/** The page's three files, as the source of the module that the Worker imports as `#playground`. */
async function playgroundModule() {
  const folder = join(root, PAGE);
  const bundle = async (file) => {
    const options = { bundle: true, minify: true, loader: { '.woff2': 'dataurl' } };
    return (await build({ ...common, ...options, entryPoints: [join(folder, file)] })).outputFiles[0].text;
  };
  const html = readFileSync(join(folder, 'index.html'), 'utf8');
  return Object.entries({ html, css: await bundle('style.css'), js: await bundle('main.ts') })
    .map(([name, text]) => `export const ${name} = ${JSON.stringify(text)};\n`)
    .join('');
}

// Files are replaced one by one, so that a rebuild does not break a run that is under way.
const written = new Set();
function write(path, text) {
  written.add(path);
  if (existsSync(path) && readFileSync(path, 'utf8') === text) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, text);
  renameSync(`${path}.${process.pid}`, path);
}

/** The compiler takes seconds to load, so kernels that are up to date are left alone. */
async function compileKernels(name, flags) {
  const target = join(root, 'dist', `${name}.wasm`);
  const isOlder = (source) => statSync(source).mtimeMs < statSync(target).mtimeMs;
  if (existsSync(target) && filesIn(ASSEMBLY).every(isOlder)) return;
  const { main } = await import('assemblyscript/asc');
  const always = [
    '--baseDir',
    root,
    '--outFile',
    'out.wasm',
    '-O3',
    '--noAssert',
    '--enable',
    'simd',
    '--use',
    'abort=',
  ];
  const { error, stderr } = await main([`${ASSEMBLY}/${name}.ts`, ...always, ...flags], {
    writeFile: (_name, bytes) => write(target, bytes),
  });
  if (error) throw new Error(`${name}.ts:\n${stderr}`);
}

/** `#quickjs`, for each kind of runtime. */
const QUICKJS_LOADERS = {
  workerd: `import module from './quickjs.wasm';\nexport const quickJsModule = () => module;\n`,
  node: `import { readFileSync } from 'node:fs';
export const quickJsModule = () => new WebAssembly.Module(readFileSync(new URL('quickjs.wasm', import.meta.url)));\n`,
  absent: `export function quickJsModule() {\n  throw new Error('code is graded in Node or a Worker alone');\n}\n`,
};

async function writeQuickJs() {
  const target = join(root, 'dist/quickjs.wasm');
  const isFresh =
    existsSync(target) && statSync(join(root, 'scripts/meter-quickjs.js')).mtimeMs < statSync(target).mtimeMs;
  if (!isFresh) write(target, await meteredQuickJs());
  write(join(root, 'dist/quickjs.LICENSE'), readFileSync(LICENCE, 'utf8'));
  for (const [runtime, text] of Object.entries(QUICKJS_LOADERS)) write(join(root, `dist/quickjs.${runtime}.js`), text);
}

await writeQuickJs();
await compileKernels('attention', ['--runtime', 'minimal']);
await compileKernels('dense', ['--runtime', 'stub', '--importMemory']);
await compileKernels('odds', ['--runtime', 'stub']);
write(join(root, 'dist/playground.js'), await playgroundModule());
const results = await Promise.all([
  build({ ...common, entryPoints: sources, outbase: root, outdir: 'dist' }),
  build({
    ...common,
    entryPoints: ['edge/local/index.ts'],
    outfile: 'dist/worker.js',
    bundle: true,
    conditions: ['workerd'],
    external: ['*.wasm'],
  }),
]);
for (const { path, text } of results.flatMap((result) => result.outputFiles)) write(path, text);
for (const file of filesIn('dist')) if (file.endsWith('.js') && !written.has(file)) rmSync(file);
