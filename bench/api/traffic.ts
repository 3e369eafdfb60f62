// `npm run bench:traffic`: what recording adds to a chat, and the memory of `verk report` and `verk label` on many records.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { close, listen } from '../../learner/base/listen.js';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { serve } from '../../learner/tasks/serve.js';
import { range } from '../../shared/arrays.js';

const CALLS = 1000;
const RECORDS = Number(process.argv[2] ?? 100_000);
/** The commands fail if they need a larger heap. */
const HEAP_MB = 128;
const parameters = { type: 'object', properties: { order: { type: 'string' } }, required: ['order'] };
const tools = range(3).map((n) => ({ type: 'function', function: { name: `tool_${n}`, parameters } }));
const message = {
  tool_calls: [{ id: 'c', type: 'function', function: { name: 'tool_1', arguments: '{"order": "A71"}' } }],
};
const reply = JSON.stringify({
  choices: [{ message, finish_reason: 'tool_calls' }],
  usage: { prompt_tokens: 400, completion_tokens: 20 },
});
const asking = (content: string): object => ({ model: 'm', messages: [{ role: 'user', content }], tools });

const upstream = createServer((request, response) => void text(request).then(() => response.end(reply)));
const url = `http://127.0.0.1:${await listen(upstream, 0, '127.0.0.1')}/v1`;
const folder = mkdtempSync(join(tmpdir(), 'verk-traffic-'));
const path = join(folder, 'records.jsonl');

/** The two Workers take turns, so that both meet the same machine. The prompt has about 2,000 tokens. */
async function timeRecording(): Promise<void> {
  const bindings = { UPSTREAM_URL: url };
  const edges = await Promise.all([serve({ bindings }), serve({ bindings, record: { path } })]);
  const body = JSON.stringify(asking('word '.repeat(1600)));
  const times: number[][] = [[], []];
  for (let call = 0; call < 2 * CALLS; call++) {
    const side = Math.floor(call / 50) % 2;
    const started = performance.now();
    const response = await fetch(`${edges[side].url}/v1/chat/completions`, { method: 'POST', body });
    assert((await response.text()).includes('"accepted":true'));
    times[side].push(performance.now() - started);
  }
  await Promise.all(edges.map((edge) => edge.stop()));
  assert.equal(readFileSync(path, 'utf8').split('\n').length - 1, CALLS);
  const [plain, recorded] = times.map((each) => each.sort((a, b) => a - b)[CALLS >> 1]);
  console.log(`a chat takes ${plain.toFixed(2)} ms at the median, and ${recorded.toFixed(2)} ms with its record`);
}

/** None is accepted, and each has feedback of its own kind, which is the worst case for both commands. */
function writeRecords(): void {
  rmSync(path);
  const words = (n: number): string => n.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[Number(digit)]);
  for (let n = 0; n < RECORDS; n++) {
    const verk = { accepted: false, checked: true, attempts: [{ content: '', feedback: `No ${words(n)}.` }] };
    appendFileSync(
      path,
      `${JSON.stringify({ request: asking(`${n} ${'word '.repeat(300)}`), response: JSON.parse(reply), verk })}\n`,
    );
  }
  console.log(`${RECORDS} records take ${(statSync(path).size / 1e6).toFixed(0)} MB`);
}

async function measure(...args: string[]): Promise<void> {
  const peak = 'data:text/javascript,process.on("exit", () => console.log(process.resourceUsage().maxRSS))';
  const flags = [`--max-old-space-size=${HEAP_MB}`, '--import', peak];
  const started = performance.now();
  const child = spawn(process.execPath, [...flags, join(PACKAGE_ROOT, 'bin/verk.js'), ...args], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [output, [code]] = await Promise.all([text(child.stdout), once(child, 'close')]);
  assert.equal(code, 0, output);
  const megabytes = Number(output.trimEnd().split('\n').at(-1)) / 1024;
  console.log(
    `verk ${args[0]}: ${((performance.now() - started) / 1000).toFixed(0)} s, and at most ${megabytes.toFixed(0)} MiB`,
  );
}

try {
  await timeRecording();
  writeRecords();
  await measure('report', path);
  await measure('label', '--url', url, '--model-name', 'm', '--data', path, '--out', join(folder, 'labelled.jsonl'));
} finally {
  await close(upstream);
  rmSync(folder, { recursive: true });
}
