// Measures the MATH grader beside math-verify. docs/math.md has the command and the figures.
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { reportCopies } from './copies.js';
import { readRows, type Pair } from './data.js';
import { listDisagreements, reportLabelled, reportUnlabelled, runPeer } from './peer.js';
import { reportReferences } from './references.js';
import { reportRate, reportSlowest, timeInProcess, timeOverHttp } from './speed.js';

const { values, positionals } = parseArgs({ options: { list: { type: 'boolean' } }, allowPositionals: true });
if (positionals.length !== 2) {
  console.error('Usage: node dist/bench/math/run.js <data folder> <python with math-verify> [--list]');
  process.exit(2);
}
const [folder, python] = positionals;
const responses = readRows<Pair>(folder, 'responses');
const labelled = ['faults', 'faults-2', 'peer-cases'].flatMap((name) => readRows<Pair>(folder, name));
console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}`);

const inProcess = timeInProcess(responses);
reportSlowest(responses);
const overHttp = await timeOverHttp(responses);
const peer = runPeer(python, responses);
const peerRate = responses.length / peer.seconds;
console.log(`math-verify ${peer.version}: ${Math.round(peerRate)}/s`);
reportRate('In one process', responses.length, inProcess, peerRate);
reportRate('Over HTTP', responses.length, overHttp, peerRate);

reportUnlabelled(responses, peer.verdicts);
if (values.list) listDisagreements(responses, peer.verdicts);
const { verdicts } = runPeer(python, labelled);
reportLabelled(labelled, verdicts);
if (values.list) listDisagreements(labelled, verdicts);
reportReferences(folder);
reportCopies(folder, values.list);
