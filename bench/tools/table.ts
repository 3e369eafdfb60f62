// node table.js BASELINE ROW...: sets evaluations on the same requests side by side, paired by request.
// A row is an evaluation's folder, or those of several seeds with commas between. FOLDER+FRESH takes the second
// attempts from FRESH, an evaluation with one attempt on the requests that FOLDER had to retry.
import { join } from 'node:path';
import { boundedEstimate, type Estimate, rateEstimate } from '../../learner/base/estimate.js';
import { readWholeLines } from '../../learner/eval/json-lines.js';
import { groupedBy } from '../../shared/arrays.js';
import { criticalValue, mean } from '../../shared/statistics.js';

interface Line {
  row: { seen: boolean };
  attempts: { correct: boolean; accepted: boolean }[];
}

/** Each is 0 or 1 for one trajectory, or else a mean over fresh samples. */
interface Outcome {
  request: string;
  seen: boolean;
  first: number;
  last: number;
  wrongAccepted: number;
}

const linesOf = (folder: string): Line[] =>
  readWholeLines(join(folder, 'trajectories.jsonl')).map((line) => JSON.parse(line));
const share = <T>(items: T[], valueOf: (item: T) => number | boolean): number =>
  mean(items.map((item) => Number(valueOf(item)))) ?? NaN;

function outcomesOf(source: string): Outcome[] {
  const [folder, freshFolder] = source.split('+');
  const fresh = freshFolder ? linesOf(freshFolder) : undefined;
  return linesOf(folder).map(({ row, attempts }) => {
    const request = JSON.stringify(row);
    const again = attempts.length > 1 && fresh?.filter((line) => JSON.stringify(line.row) === request);
    const lasts = again ? again.map((line) => line.attempts[0]) : attempts.slice(-1);
    if (lasts.length === 0) throw new Error(`${freshFolder} lacks a request that ${folder} retried`);
    const last = share(lasts, ({ correct }) => correct);
    const wrongAccepted = share(lasts, ({ correct, accepted }) => accepted && !correct);
    return { request, seen: row.seen, first: Number(attempts[0].correct), last, wrongAccepted };
  });
}

const shown = (estimate: Estimate | null): string =>
  estimate ? `${estimate.value.toFixed(3)} [${estimate.interval.map((end) => end.toFixed(3)).join(', ')}]` : '-';

const rows = process.argv.slice(2).map((name) => ({ name, seeds: name.split(',').map(outcomesOf) }));
const requestsOf = (outcomes: Outcome[]): string => String(outcomes.map(({ request }) => request).sort());
const baseline = rows[0].seeds.flat();

console.log('row\tfirst call\tright\tby seed\tseen\tunseen\twrong but accepted\tover the baseline');
for (const { name, seeds } of rows) {
  if (seeds.some((each) => requestsOf(each) !== requestsOf(rows[0].seeds[0])))
    throw new Error(`${name} was not asked the baseline's requests`);
  const all = seeds.flat();
  const byRequest = groupedBy(all, ({ request }) => request);
  const gains = byRequest.map((own) => {
    const before = baseline.filter(({ request }) => request === own[0].request);
    return own.map(({ last }) => last - share(before, (each) => each.last));
  });
  const right = (outcomes: Outcome[]): string => share(outcomes, ({ last }) => last).toFixed(3);
  const cells = [
    share(all, ({ first }) => first).toFixed(3),
    shown(rateEstimate(byRequest.map((own) => own.map(({ last }) => last)))),
    seeds.map(right).join(', '),
    right(all.filter(({ seen }) => seen)),
    right(all.filter(({ seen }) => !seen)),
    share(all, ({ wrongAccepted }) => wrongAccepted).toFixed(3),
    shown(boundedEstimate(gains, [-1, 1], 1, criticalValue(gains.length - 1))),
  ];
  console.log([name, ...cells].join('\t'));
}
