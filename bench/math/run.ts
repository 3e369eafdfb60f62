// Measures the MATH grader beside math-verify. docs/results.md has the command and the figures.
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { reportBatches } from './batches.js';
import { reportCopies } from './copies.js';
import { readRows, type Pair } from './data.js';
import { listDisagreements, reportLabelled, reportUnlabelled, runPeer } from './peer.js';
import { reportReferences } from './references.js';

const { values, positionals } = parseArgs({ options: { list: { type: 'boolean' } }, allowPositionals: true });
if (positionals.length !== 2) {
  console.error('Usage: node dist/bench/math/run.js <data folder> <python with math-verify> [--list]');
  process.exit(2);
}
const [folder, python] = positionals;
const responses = readRows<Pair>(folder, 'responses');
const labelled = ['faults', 'faults-2', 'peer-cases'].flatMap((name) => readRows<Pair>(folder, name));
console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}`);

await reportBatches(responses);

const peer = runPeer(python, responses);
console.log(`math-verify ${peer.version}`);
reportUnlabelled(responses, peer.verdicts);
if (values.list) listDisagreements(responses, peer.verdicts);
const { verdicts } = runPeer(python, labelled);
reportLabelled(labelled, verdicts);
if (values.list) listDisagreements(labelled, verdicts);
reportReferences(folder);
reportCopies(folder, values.list);
