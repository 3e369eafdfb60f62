// workerd without miniflare, which cannot pass it V8's flags. Locally it has no memory limit, and so lets garbage pile up.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { COMPATIBILITY_FLAGS } from '../../learner/workerd/host-protocol.js';

/** Of a Worker's 128 MB. The rest is for byte buffers, which lie outside the heap. */
const HEAP_MB = 96;

export interface CappedWorkerd {
  url: string;
  pid: number;
  stop(): Promise<unknown>;
}

function configuration(bindings: object): string {
  const quoted = JSON.stringify;
  const date = parse(readFileSync(join(PACKAGE_ROOT, 'wrangler.toml'), 'utf8')).compatibility_date;
  const list = Object.entries(bindings).map(([name, value]) => `(name = "${name}", json = ${quoted(quoted(value))})`);
  return `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      v8Flags = ["--max-heap-size=${HEAP_MB}"],
      sockets = [(name = "http", address = "127.0.0.1:0", service = "verk")],
      services = [
        (name = "internet", network = (allow = ["local"])),
        (name = "verk", worker = (
          modules = [
            (name = "main.js", esModule = "export { default } from './worker.js';"),
            (name = "worker.js", esModule = embed "worker.js"),
            (name = "quickjs.wasm", wasm = embed "quickjs.wasm"),
          ],
          compatibilityDate = "${date}",
          compatibilityFlags = ${quoted(COMPATIBILITY_FLAGS)},
          bindings = [${list}],
        )),
      ],
    );`;
}

/** A request that needs more than the capped heap kills the process. */
export async function startCappedWorkerd(bindings: object): Promise<CappedWorkerd> {
  const binary: string = createRequire(createRequire(import.meta.url).resolve('miniflare'))('workerd').default;
  const cwd = mkdtempSync(join(tmpdir(), 'verk-bench-'));
  try {
    for (const name of ['worker.js', 'quickjs.wasm']) copyFileSync(join(PACKAGE_ROOT, 'dist', name), join(cwd, name));
    writeFileSync(join(cwd, 'config.capnp'), configuration(bindings));
    const child = spawn(binary, ['serve', 'config.capnp', '--control-fd=1'], {
      cwd,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const ended = once(child, 'exit');
    const [listening] = await Promise.race([
      once(child.stdout, 'data'),
      ended.then(() => Promise.reject(new Error('workerd did not start'))),
    ]);
    const stop = (): Promise<unknown> => {
      child.kill('SIGKILL');
      return ended;
    };
    return { url: `http://127.0.0.1:${JSON.parse(String(listening)).port}`, pid: Number(child.pid), stop };
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

export function memoryMb(pid: number, field: 'VmRSS' | 'VmHWM'): number {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024;
}
