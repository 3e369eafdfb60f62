// The child process that holds miniflare. It ends when its parent does, even by `kill -9`, and takes workerd along.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Miniflare, type MiniflareOptions } from 'miniflare';
import { messageOf, VerkError } from '../../shared/errors.js';
import { type BundledTask, SECRETS_PATH } from '../../shared/task-bundle.js';
import { type Secrets, secretsOf, withoutSecrets } from '../../shared/tasks/secrets.js';
import { PACKAGE_ROOT } from '../base/package-root.js';
import { newSecret } from '../base/secret.js';
import { CallWatch } from './call-watch.js';
import { startHangUpProxy } from './hang-up-proxy.js';
import { answers, COMPATIBILITY_DATE, COMPATIBILITY_FLAGS, type HostReply, type HostRequest } from './host-protocol.js';
import { RecordFile } from './record-file.js';

const WATCH_INTERVAL_MS = 250;
const START_MS = 60_000;
const FLUSH_MS = 2000;

let records: RecordFile | undefined;

function mainModule(tasks: BundledTask[], stuck: number[]): string {
  if (tasks.length === 0) return "export { default } from './worker.js';";
  const loaders = tasks.map(({ bundle }) => `[${JSON.stringify(bundle)}, () => import('./${bundle.module}')]`);
  return `import { AsyncLocalStorage } from 'node:async_hooks';
    import { localApp } from './worker.js';
    export default await localApp([${loaders}], new AsyncLocalStorage(), [${stuck}]);`;
}

function optionsOf(
  { port, host = '127.0.0.1', bindings, rateLimit, bundle, tasks = [] }: HostRequest,
  stuck: number[],
): MiniflareOptions {
  const path = bundle ?? join(PACKAGE_ROOT, 'dist/worker.js');
  const worker = readFileSync(path, 'utf8');
  const compiled = Array.from(worker.matchAll(/^import \w+ from "\.\/(.+\.wasm)"/gm), ([, name]) => ({
    type: 'CompiledWasm' as const,
    path: name,
    contents: readFileSync(join(dirname(path), name)),
  }));
  const modules = [
    ['main.js', mainModule(tasks, stuck)],
    ['worker.js', worker],
    ...tasks.map((task) => [task.bundle.module, task.code]),
  ];
  const assets = tasks
    .flatMap((task) => task.assets)
    .map(({ module, type, base64 }) => ({ type, path: module, contents: Buffer.from(base64, 'base64') }));
  return {
    modules: [
      ...modules.map(([path, contents]) => ({ type: 'ESModule' as const, path, contents })),
      ...compiled,
      ...assets,
    ],
    compatibilityDate: COMPATIBILITY_DATE,
    compatibilityFlags: [...COMPATIBILITY_FLAGS, ...(tasks.length > 0 ? ['nodejs_compat'] : [])],
    host,
    port,
    bindings,
    ratelimits: rateLimit && { RATE_LIMITER: { simple: rateLimit } },
    // Otherwise miniflare fetches request metadata from the internet.
    cf: false,
  };
}

/** The secrets that the Worker's tasks declare, from the bindings or else the environment. Throws if one is missing. */
async function declaredSecrets(url: URL, { bindings }: HostRequest): Promise<Secrets> {
  const response = await fetch(new URL(SECRETS_PATH, url));
  const declared = (await response.json()) as { file: string; name: string }[];
  // A Worker without tasks has none. Nor has a task that failed to load, whose fault is told later.
  if (!response.ok) return {};
  const variables = { ...process.env, ...bindings };
  return Object.assign({}, ...declared.map(({ file, name }) => secretsOf(file, [name], variables)));
}

/** Holds a Worker with tasks or records. If a task hangs or crashes it, it starts again and refuses that call, so a retry gets through. */
async function watched(request: HostRequest): Promise<URL> {
  const watch: CallWatch = new CallWatch();
  const stuck: number[] = [];
  let output: Readable | undefined;
  let secrets: Secrets = {};
  const print = (stream: NodeJS.WriteStream, line: string): unknown =>
    stream.write(`${withoutSecrets(line, secrets)}\n`);
  const handleRuntimeStdio = (stdout: Readable, stderr: Readable): void => {
    createInterface(stderr).on('line', (line) => print(process.stderr, line));
    // Standard output is for verdicts and the request log, so a task's prints go to standard error.
    output = stdout;
    createInterface(stdout).on('line', (line) => {
      const mark = String(request.bindings.RECORD_MARK);
      if (records && line.startsWith(mark)) return records.add(withoutSecrets(line.slice(mark.length), secrets));
      const isLog = request.bindings.LOG_REQUESTS === true && line.startsWith('{"event":');
      if (!watch.read(line)) print(isLog ? process.stdout : process.stderr, line);
    });
  };
  const miniflare = new Miniflare({ ...optionsOf(request, stuck), handleRuntimeStdio });
  const url = await miniflare.ready;
  const restart = async (): Promise<void> => {
    const again = { ...request, port: Number(url.port), bindings: { ...request.bindings, ...secrets } };
    await miniflare.setOptions({ ...optionsOf(again, stuck), handleRuntimeStdio });
  };
  secrets = await declaredSecrets(url, request);
  if (Object.keys(secrets).some((name) => !(name in request.bindings))) await restart();
  const keepWatch = async (): Promise<never> => {
    for (;;) {
      await sleep(WATCH_INTERVAL_MS);
      const hasDied = output?.readableEnded;
      if (!hasDied && !watch.isOverdue) continue;
      // The calls of a request that was given up stay open too.
      const isWell = !hasDied && (await answers(url.origin));
      if (!hasDied && !watch.isOverdue) continue;
      const suspects = watch.takeSuspects();
      if (isWell) continue;
      console.error('A task has hung or crashed the local Worker, which starts again.');
      stuck.push(...suspects);
      await restart();
    }
  };
  void keepWatch();
  return url;
}

async function host(asked: HostRequest): Promise<HostReply> {
  const request = asked.record ? { ...asked, bindings: { ...asked.bindings, RECORD_MARK: newSecret() } } : asked;
  try {
    records = request.record && (await RecordFile.open(request.record));
  } catch (error) {
    return { error: messageOf(error), isTaskFault: true };
  }
  if (!request.bindings.UPSTREAM_URL && !request.bindings.LEARNER_URL) return startWorker(request);
  const started = await startWorker({ ...request, host: undefined, port: 0 });
  if ('error' in started) return started;
  return startHangUpProxy(new URL(started.url), request.port, request.host ?? '127.0.0.1').then(
    ({ origin }) => ({ url: origin }),
    (error: unknown) => ({ error: messageOf(error) }),
  );
}

async function startWorker(request: HostRequest): Promise<HostReply> {
  try {
    if (!request.tasks?.length && !records) return { url: (await new Miniflare(optionsOf(request, [])).ready).origin };
    const url = await Promise.race([watched(request), sleep(START_MS)]);
    const files = request.tasks?.map(({ bundle }) => bundle.file).join(', ');
    if (!url) return { error: `${files}: still loading after ${START_MS / 1000} s`, isTaskFault: true };
    const health = (await (await fetch(`${url.origin}/health`)).json()) as { error?: { message: string } };
    return health.error ? { error: health.error.message, isTaskFault: true } : { url: url.origin };
  } catch (error) {
    return { error: messageOf(error), isTaskFault: error instanceof VerkError };
  }
}

// Miniflare's own exit hook stops workerd, but none runs after `kill -9`. This shell sees its input end even then.
if (process.platform !== 'win32') {
  spawn('/bin/sh', ['-c', 'read _; kill -9 0'], { stdio: ['pipe', 'ignore', 'ignore'] }).on('error', () => {});
}
process.once('disconnect', () => void Promise.race([records?.flush(), sleep(FLUSH_MS)]).then(() => process.exit()));
// The parent may have gone while this module was loading.
if (!process.connected) process.exit();
process.once('message', async (request: HostRequest) => process.send?.(await host(request)));
