// Rewrites QuickJS's WebAssembly to count its own work. QuickJS's interrupt handler is never called inside built-ins
// such as `join`, so here every turn of every loop burns fuel, and so does every 16 bytes copied or filled.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const PACKAGE = '@jitl/quickjs-wasmfile-release-sync';
const folder = dirname(createRequire(import.meta.url).resolve(`${PACKAGE}/package.json`));
export const LICENCE = join(folder, 'LICENSE');

const burn = (amount) => `(global.set $fuel (i32.sub (global.get $fuel) ${amount}))
  (if (i32.lt_s (global.get $fuel) (i32.const 0)) (then (unreachable)))`;

const metered = (op) => `(func $${op} (param i32 i32 i32)
  ${burn('(i32.shr_u (local.get 2) (i32.const 4))')}
  (memory.${op} (local.get 0) (local.get 1) (local.get 2)))`;

/** The package's names are minified; its JavaScript says which is which. These are those that it does not spell out. */
const EXPORTS = { u: 'initialise', Ma: 'setStack', Oa: 'getStack' };
const IMPORTS = { a: 'memory', k: 'growMemory', m: 'localTime' };

export async function meteredQuickJs() {
  const { default: binaryen } = await import('binaryen');
  const features = binaryen.Features;
  const used =
    features.BulkMemory |
    features.BulkMemoryOpt |
    features.SignExt |
    features.NontrappingFPToInt |
    features.MutableGlobals;
  const glue = readFileSync(join(folder, 'dist/emscripten-module.cjs'), 'utf8');
  const spelt = [...glue.matchAll(/\._(QTS_\w+|malloc)=\s*\w+\.([\w$]+)/g)].map(([, name, short]) => [short, name]);
  const names = { ...Object.fromEntries(spelt), ...EXPORTS };
  const original = binaryen.readBinary(readFileSync(join(folder, 'dist/emscripten-module.wasm')));
  const text = original
    .emitText()
    .replace(/\(loop( \$\S+)?( \(result \w+\))?/g, (head) => `${head} ${burn('(i32.const 1)')}`)
    .replace(/\(memory\.(copy|fill)\b/g, '(call $$$1')
    .replace(/\(export "([^"]+)"/g, (_, short) => `(export "${names[short] ?? short}"`)
    .replace(/\(import "a" "(\w+)"/g, (_, short) => `(import "host" "${IMPORTS[short] ?? short}"`)
    .replace(
      /\)\s*$/,
      () => `(global $fuel (export "fuel") (mut i32) (i32.const 1000000)) ${metered('copy')} ${metered('fill')})`,
    );
  const module = binaryen.parseText(text);
  module.setFeatures(used);
  if (!module.validate()) throw new Error(`${PACKAGE} is not as expected`);
  return module.emitBinary();
}
