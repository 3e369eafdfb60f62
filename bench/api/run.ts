// `npm run bench:api [-- text]`: time and memory of the Worker under each load whose name holds the text. Linux only.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { messageOf } from '../../shared/errors.js';
import { memoryMb, startCappedWorkerd } from './capped-workerd.js';
import { EXTREME, type Load, USUAL } from './loads.js';
import { playing, startMockLearner } from '../../test/support/stand-ins/mock-learner.js';

const RUNS = 3;
// workerd may drop an idle connection straight after a long computation.
const HEADERS = { connection: 'close' };

/** Of the main thread, which runs the Worker. Unlike wall time, it does not grow on a busy machine. */
const cpuMs = (pid: number): number => Number(readFileSync(`/proc/${pid}/schedstat`, 'utf8').split(' ')[0]) / 1e6;
const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Each load gets a new workerd, so that the peak is its own. */
async function measure({ name, route, body: makeBody, status, policy }: Load): Promise<string> {
  const learner = await startMockLearner();
  learner.handle = playing(policy);
  const edge = await startCappedWorkerd({ TRUST_LOOPBACK: true, LOG_REQUESTS: false, ...learner.bindings });
  try {
    const workerd = edge.pid;
    const body = Buffer.from(makeBody());
    const send = async (): Promise<{ wall: number; cpu: number }> => {
      const [started, cpu] = [performance.now(), cpuMs(workerd)];
      const init = { method: 'POST', body, headers: HEADERS };
      const response = await fetch(`${edge.url}/v1/${route}`, init);
      const reply = Buffer.from(await response.arrayBuffer());
      const cost = { wall: performance.now() - started, cpu: cpuMs(workerd) - cpu };
      assert.equal(response.status, status, `${name}: ${reply.subarray(0, 200)}`);
      assert.ok(status !== 200 || !reply.includes('"status":'), `${name}: ${reply.subarray(0, 200)}`);
      return cost;
    };
    await (await fetch(`${edge.url}/health`, { headers: HEADERS })).text();
    const idle = memoryMb(workerd, 'VmRSS');
    const costs = [await send()];
    const growth = memoryMb(workerd, 'VmHWM') - idle;
    while (costs.length < RUNS) costs.push(await send());
    const figures = [median(costs.map(({ wall }) => wall)), median(costs.map(({ cpu }) => cpu)), growth];
    return `| ${name} | ${(body.length / 1e6).toFixed(1)} | ${figures.map(Math.round).join(' | ')} |`;
  } catch (error) {
    process.exitCode = 1;
    return `| ${name} | FAILED: ${messageOf(error)} |`;
  } finally {
    await Promise.all([edge.stop(), learner.stop()]);
  }
}

console.log(`${cpus().length} cores ${cpus()[0].model}, Node ${process.version}; times are medians of ${RUNS}\n`);
console.log('| request | body, MB | wall, ms | CPU, ms | memory, MiB |\n|---|--:|--:|--:|--:|');
for (const load of [...USUAL, ...EXTREME]) {
  if (load.name.includes(process.argv[2] ?? '')) console.log(await measure(load));
}
