// A TypeScript or JavaScript task with its imports, as one module for the local Worker.
import { existsSync, readFileSync } from 'node:fs';
import { builtinModules, SourceMap } from 'node:module';
import { basename, dirname, extname, join, relative, resolve } from 'node:path';
import { type Node, parse } from 'acorn';
import { full } from 'acorn-walk';
import { build, type BuildFailure, type Message, type Plugin } from 'esbuild';
import { VerkError } from '../../shared/errors.js';
import { type Asset, type Bundle, type BundledTask, LOOP_HOOK } from '../../shared/task-bundle.js';
import { PACKAGE_ROOT } from '../base/package-root.js';

const CHECK_LOOP = `++__verkTurns & 255 || globalThis.${LOOP_HOOK}();`;
/** A CommonJS library may `require` one of Node's modules, which an ES module has no name for. */
const BANNER =
  "import { createRequire as __verkRequire } from 'node:module'; const require = __verkRequire('/'); let __verkTurns = 0;";

/** A task may import verk wherever it lies, and gets the verk that runs it. */
const ownVerk: Plugin = {
  name: 'verk',
  setup(builder) {
    builder.onResolve({ filter: /^verk$/ }, () => ({
      path: join(PACKAGE_ROOT, 'dist/shared/index.js'),
      sideEffects: false,
    }));
  },
};

/** `.wasm` and `.bin` files become modules of their own, since a Worker may compile no WebAssembly itself. */
const assetsInto = (found: Map<string, Asset>, prefix: string): Plugin => ({
  name: 'assets',
  setup(builder) {
    builder.onResolve({ filter: /\.(wasm|bin)(\?module)?$/ }, async ({ path, resolveDir, kind, pluginData }) => {
      if (pluginData || path.endsWith('/quickjs.wasm')) return undefined;
      const { path: file, errors } = await builder.resolve(path.replace(/\?module$/, ''), {
        resolveDir,
        kind,
        pluginData: 'resolving',
      });
      if (errors.length > 0) return { errors };
      const bytes = readFileSync(file);
      const type = file.endsWith('.wasm') ? 'CompiledWasm' : 'Data';
      if (type === 'CompiledWasm' && bytes.toString('latin1', 0, 4) !== '\0asm')
        return { errors: [{ text: `${path} is not WebAssembly` }] };
      const asset = found.get(file) ?? {
        module: `${prefix}-${found.size}${extname(file)}`,
        type,
        base64: bytes.toString('base64'),
      };
      found.set(file, asset);
      return { path: `./${asset.module}`, external: true };
    });
  },
});

const isOwn = (file: string): boolean =>
  !/[\\/]node_modules[\\/]/.test(file) && !file.startsWith(join(PACKAGE_ROOT, 'dist'));

function describeFailure({ location, text }: Message): string {
  return location ? `${location.file}:${location.line}: ${text}` : text;
}

async function compile(
  path: string,
  module: string,
  assets: Map<string, Asset>,
): Promise<{ code: string; map: string; inputs: string[] }> {
  try {
    const { outputFiles, metafile } = await build({
      ...{ entryPoints: [path], outfile: module, absWorkingDir: dirname(path), write: false, logLevel: 'silent' },
      ...{ bundle: true, format: 'esm', target: 'es2023', sourcemap: 'external', metafile: true },
      // As wrangler resolves and loads, so that what works here can be deployed.
      conditions: ['workerd', 'worker', 'browser'],
      loader: { '.txt': 'text', '.html': 'text', '.sql': 'text' },
      external: ['node:*', 'cloudflare:*', '*/quickjs.wasm', ...builtinModules],
      // zod, for a whole environment's schemas, if the project has none.
      nodePaths: [join(PACKAGE_ROOT, 'node_modules'), dirname(PACKAGE_ROOT)].filter(
        (folder) => basename(folder) === 'node_modules',
      ),
      banner: { js: BANNER },
      plugins: [ownVerk, assetsInto(assets, module)],
    });
    const [map, code] = outputFiles.map(({ text }) => text);
    return { code, map, inputs: Object.keys(metafile.inputs).map((input) => resolve(dirname(path), input)) };
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    throw errors ? new VerkError('bad_task', errors.slice(0, 5).map(describeFailure).join('\n')) : error;
  }
}

/** Adds no line, so that the source map still holds. */
function withLoopChecks(code: string, tree: Node): string {
  const insertions: [at: number, text: string][] = [];
  full(tree, (node) => {
    if (!/^(While|DoWhile|For|ForIn|ForOf)Statement$/.test(node.type) || !('body' in node)) return;
    const { start, end } = node.body as Node;
    insertions.push([start, `{ ${CHECK_LOOP} `], [end, ' }']);
  });
  insertions.sort(([a], [b]) => a - b);
  const pieces = insertions.map(([at, text], index) => code.slice(insertions[index - 1]?.[0] ?? 0, at) + text);
  return pieces.join('') + code.slice(insertions.at(-1)?.[0] ?? 0);
}

/** The line of each function or property that has a name. The last one wins, since the task comes after its imports. */
function placesOf(tree: Node, lines: Bundle['lines']): Bundle['places'] {
  const places = new Map<string, string>();
  full(tree, (node) => {
    const named = node as Node & { id?: { name?: string }; key?: { name?: string }; value?: Node; init?: Node };
    const name = (named.id ?? named.key)?.name;
    const place = lines[node.loc?.start.line ?? 0];
    if (name && place && /Function/.test((named.value ?? named.init ?? node).type)) places.set(name, place);
  });
  return Object.fromEntries(places);
}

function ownLines(code: string, map: string, folder: string): Bundle['lines'] {
  const sourceMap = new SourceMap(JSON.parse(map));
  const lines: Bundle['lines'] = {};
  for (const [index, text] of code.split('\n').entries()) {
    const entry = sourceMap.findEntry(index, Math.max(0, text.search(/\S/)));
    if (!('originalSource' in entry) || entry.generatedLine !== index) continue;
    const file = resolve(folder, decodeURIComponent(entry.originalSource));
    if (isOwn(file)) lines[index + 1] = `${relative(folder, file)}:${entry.originalLine + 1}`;
  }
  return lines;
}

export async function bundleTask(path: string, module: string): Promise<BundledTask> {
  const assets = new Map<string, Asset>();
  const { code, map, inputs } = await compile(path, module, assets);
  const tree = parse(code, { ecmaVersion: 'latest', sourceType: 'module', locations: true });
  const lines = ownLines(code, map, dirname(path));
  return {
    bundle: { file: basename(path), module, lines, places: placesOf(tree, lines) },
    code: withLoopChecks(code, tree),
    assets: [...assets.values()],
    files: [...inputs, ...assets.keys()].filter((file) => isOwn(file) && existsSync(file)),
  };
}
