import { range } from '../../shared/arrays.js';
import { sum } from '../../shared/statistics.js';
import { evalAttempts, warmStartSteps } from '../runs/config/config.js';
import { isValidated, ranked } from '../runs/outcome/best.js';
import type { Estimate, Evaluation, Figures } from './evaluation.js';
import { figureText, fixed, verAtName } from './format.js';
import { type Content, markup } from './markup.js';
import { note, table } from './page.js';
import { evaluationOf, evaluationsOf } from './run-evaluations.js';
import { evalRows, type Run } from './run.js';

/** A stage is an evaluation under the name that it has beside others. */
export interface Stage extends Evaluation {
  label: string;
}

/** The untrained model, the warm start, and RL at its best and its end, as far as the run has evaluated them. */
export function stagesOf(run: Run): Stage[] {
  const [first, ...later] = evaluationsOf(run);
  const last = later.at(-1);
  const start = run.config.model.checkpoint ? 'The earlier run' : 'Untrained';
  const bestStep = ranked(run.rows).at(0)?.step;
  const best = later.slice(0, -1).find(({ step }) => step === bestStep);
  const stages = [
    [start, run.untrained && evaluationOf(run.untrained, run.config)],
    [warmStartSteps(run.config) > 0 ? 'After the warm start' : start, first],
    [`The best, step ${bestStep}`, best],
    [`After RL, step ${last?.step}`, last],
  ] as const;
  return stages.flatMap(([label, evaluation]) => (evaluation ? { ...evaluation, label } : []));
}

export function stageTable(stages: Stage[]): Content {
  const isFooled = stages.some(({ falseAcceptShare }) => falseAcceptShare);
  const head = [
    'Model',
    'K',
    'Ver@K [95%]',
    'First attempt right',
    'pass@K',
    'Tokens per solved problem',
    'Prompt tokens per solved problem',
  ];
  return table(
    [...head, ...(isFooled ? ['Wrong but accepted'] : [])],
    stages.map((stage) => [
      stage.label,
      stage.settings.maxAttempts,
      figureText(stage.verAtK),
      fixed(stage.attemptSuccess?.[0]?.value),
      fixed(stage.passAtK?.value),
      fixed(stage.tokensPerSolved, 1),
      fixed(stage.promptTokensPerSolved, 1),
      ...(isFooled ? [fixed(stage.falseAcceptShare)] : []),
    ]),
  );
}

export function reasonTable(all: Stage[]): Content {
  const stages = all.flatMap(({ label, failureReasons }) =>
    failureReasons ? { label, counts: new Map(Object.entries(failureReasons)) } : [],
  );
  const reasons = [...new Set(stages.toReversed().flatMap(({ counts }) => [...counts.keys()]))];
  const cell = (counts: Map<string, number>, reason: string): string =>
    counts.has(reason)
      ? `${counts.get(reason)} (${fixed((100 * Number(counts.get(reason))) / sum([...counts.values()]), 0)}%)`
      : '0';
  return (
    reasons.length > 0 && [
      markup`<h3>Why attempts failed</h3>`,
      table(
        ['Reason', ...stages.map(({ label }) => label)],
        reasons.map((reason) => [reason, ...stages.map(({ counts }) => cell(counts, reason))]),
      ),
      note('Wrong attempts by the reason that the verifier gave, with their share of all wrong attempts.'),
    ]
  );
}

export function stepTable(run: Run): Content {
  const maxAttempts = evalAttempts(run.config);
  const attempts = range(maxAttempts);
  const validation = isValidated(run.rows) ? evalRows(run).map((row) => fixed(row.validation?.meanScore)) : undefined;
  return table(
    [
      'Step',
      `Ver@${maxAttempts} [95%]`,
      `pass@${maxAttempts}`,
      'Gain [95%]',
      'Repeats',
      ...attempts.map((k) => `Attempt ${k + 1} (reached)`),
      'Mean attempts',
      'Left out',
      ...(validation ? ['Validation'] : []),
    ],
    evaluationsOf(run).map(({ attemptSuccess = [], ...evaluation }, index) => [
      evaluation.step,
      figureText(evaluation.verAtK),
      fixed(evaluation.passAtK?.value),
      figureText(evaluation.difference),
      fixed(evaluation.repeatShare),
      ...attempts.map((k) => `${fixed(attemptSuccess[k]?.value)} (${attemptSuccess[k]?.count ?? 0})`),
      fixed(evaluation.meanAttempts?.value),
      evaluation.ungradedTrajectories,
      ...(validation ? [validation[index]] : []),
    ]),
  );
}

/** The head and the rows of the trade with a fallback. None if the model's accepted replies are all right. */
export function tradeRows({ trade = [], labelledBy }: Evaluation): string[][] {
  if (trade.every(({ right }) => right.value === 1)) return [];
  return [
    ['--min-confidence', 'served by this model', labelledBy ? 'agreement of those' : 'right, of those'],
    ...trade.map(({ minConfidence, served, right }) => [String(minConfidence), figureText(served), figureText(right)]),
  ];
}

export function tradeNote({ trade = [] }: Evaluation): string {
  return trade.length > 1
    ? 'With a fallback for the rest. Choose a threshold under --split validation, and report it on the test.'
    : 'With a fallback for the rest. A threshold needs log-probs, which --logprobs asks of a server.';
}

type FigureRow = [name: string, value: string, interval: string, count: string];

/** Gives a row for each figure. The terminal prints these too, so they keep to ASCII. */
export function figureRows(summary: Figures & Pick<Evaluation, 'settings'>): FigureRow[] {
  const k = summary.settings.maxAttempts;
  const row = (name: string, estimate: Estimate | null): FigureRow => {
    if (!estimate) return [name, '-', '-', '0'];
    const [low, high] = estimate.interval.map((bound) => bound.toFixed(3));
    return [name, estimate.value.toFixed(3), `[${low}, ${high}]`, String(estimate.count)];
  };
  const plain = (name: string, value: number | null, digits = 3): FigureRow[] =>
    typeof value === 'number'
      ? [[name, value.toFixed(digits), '-', String(summary.trajectories - (summary.withoutGold?.accepted?.count ?? 0))]]
      : [];
  const isScored = summary.ungradedTrajectories > 0 || summary.meanScore !== summary.verAtK?.value;
  const { withoutGold } = summary;
  const acceptance = withoutGold
    ? [
        row('no answer: accepted at once', withoutGold.acceptedFirst),
        row(`no answer: accepted within ${k}`, withoutGold.accepted),
      ]
    : [];
  if (withoutGold?.accepted?.count === summary.trajectories) return acceptance;
  return [
    row(verAtName(k, summary), summary.verAtK),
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
    ...acceptance,
  ];
}
