// What the terminal and the report both say about a summary.
import { sum } from '../../shared/statistics.js';
import { printable } from '../data/problems.js';
import { intervalBasis, isGreedy, retryVerdict } from '../reports/retry-verdict.js';
import type { Estimate } from './estimate.js';
import type { Summary } from './summary.js';

const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;

const HEADINGS = { better: 'Feedback helps.', worse: 'Feedback hurts.', open: 'No effect is shown.' };

export type FigureRow = [name: string, value: string, interval: string, count: string];

export function figureRows(summary: Summary): FigureRow[] {
  const k = summary.settings.maxAttempts;
  const row = (name: string, estimate: Estimate | null): FigureRow => {
    if (!estimate) return [name, '-', '-', '0'];
    const [low, high] = estimate.interval.map((bound) => bound.toFixed(3));
    return [name, estimate.value.toFixed(3), `[${low}, ${high}]`, String(estimate.count)];
  };
  const plain = (name: string, value: number | null, digits = 3): FigureRow[] =>
    typeof value === 'number' ? [[name, value.toFixed(digits), '-', String(summary.trajectories)]] : [];
  const isScored = summary.ungradedTrajectories > 0 || summary.meanScore !== summary.verAtK?.value;
  return [
    row(`Ver@${k}`, summary.verAtK),
    row(`pass@${k}`, summary.passAtK),
    row(`Ver@${k} - pass@${k}`, summary.difference),
    ...summary.attemptSuccess.map((estimate, index) => row(`success at attempt ${index + 1}`, estimate)),
    ...plain('mean score', isScored ? summary.meanScore : null),
    ...plain('wrong but accepted', summary.falseAcceptShare || null),
    ...plain('tokens per solved', summary.tokensPerSolved, 1),
    ...plain('tokens per solved, afresh', summary.freshTokensPerSolved, 1),
    ...plain('prompt tokens per solved', summary.promptTokensPerSolved ?? null, 1),
    row('mean attempts', summary.meanAttempts),
    [
      'retries that repeat',
      summary.repeatShare?.toFixed(3) ?? '-',
      '-',
      String(sum(summary.attemptSuccess.slice(1).map((each) => each?.count ?? 0))),
    ],
  ];
}

export function conclusion({
  verAtK,
  passAtK,
  difference,
  ceiling,
  bestPassAtK,
  repeatedShare,
  isFromServer,
  settings,
}: Summary): string {
  const { maxAttempts } = settings;
  if (!verAtK || !passAtK || !difference) return 'No trajectory could be compared with independent samples.';
  if (maxAttempts === 1) return 'With one attempt there is no feedback to compare.';
  const evidence = {
    maxAttempts,
    verAtK,
    passAtK: passAtK.value,
    gainInterval: difference.interval,
    ceiling,
    bestPassAtK,
    // A server may be greedy whatever it is asked.
    isGreedy: isGreedy(settings.sampling) || (isFromServer && repeatedShare === 1),
  };
  const { finding, sentence } = retryVerdict(evidence);
  return `${HEADINGS[finding]} ${sentence}`;
}

export function reasonsLine({ failureReasons = {} }: Summary): string | undefined {
  const counts = Object.entries(failureReasons).map(([reason, count]) => `${count} ${printable(reason).slice(0, 40)}`);
  return counts.length > 0 ? `Wrong attempts: ${counts.join(', ')}.` : undefined;
}

export const basis = ({ problems, distinctProblems }: Summary): string => intervalBasis(problems, distinctProblems);

/** What a reader must know before trusting the figures. */
export function caveats(summary: Summary): string[] {
  const { ungradedTrajectories, verAtKBounds, truncatedShare, repeatedShare, settings } = summary;
  const found = Object.entries(summary.errors).map(
    ([code, { count, example }]) => `${count} without a verdict (${code}), such as: ${example}`,
  );
  found.push(...(summary.serverCaveats ?? []));
  if (ungradedTrajectories > 0) {
    const [low, high] = verAtKBounds.map((bound) => bound.toFixed(3));
    found.push(
      `${ungradedTrajectories} of ${ungradedTrajectories + summary.trajectories} trajectories have no final verdict. ` +
        `Whatever became of them, Ver@${settings.maxAttempts} would lie between ${low} and ${high}.`,
    );
  }
  if (truncatedShare) {
    found.push(`${percent(truncatedShare)} of the attempts reached the cap of ${settings.sampling.maxTokens} tokens.`);
  }
  if (repeatedShare === 1) {
    const why =
      settings.sampling.temperature === 0 ? 'the temperature is 0' : 'a server may be ignoring the temperature';
    found.push(
      `Every independent sample repeats its first attempt, so pass@${settings.maxAttempts} is pass@1; ${why}.`,
    );
  }
  return found;
}
