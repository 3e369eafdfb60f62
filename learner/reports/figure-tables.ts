// What each stage of training bought, and what still goes wrong: the same table for a run's stages and for evaluations.
import { sum } from '../../shared/statistics.js';
import { evalAttempts, warmStartSteps } from '../runs/config/config.js';
import type { EvalFigures } from '../runs/store/metrics.js';
import { fixed, withInterval } from './format.js';
import { type Content, markup } from './markup.js';
import { note, table } from './page.js';
import { evalRows, type Run } from './run.js';

type Compared = 'verAtK' | 'verAtKInterval' | 'passAtK' | 'attemptSuccess' | 'falseAcceptShare';
type Costs = 'tokensPerSolved' | 'promptTokensPerSolved';

/** One model, as one evaluation found it. */
export interface Stage extends Pick<EvalFigures, Compared | Costs | 'failureReasons'> {
  label: string;
  maxAttempts: number;
}

/** The untrained model, the warm start and RL, as far as the run has evaluated them. */
export function stagesOf(run: Run): Stage[] {
  const [first, last] = [0, -1].map((at) => evalRows(run).at(at));
  const stages = [
    ['Untrained', run.untrained],
    [warmStartSteps(run.config) > 0 ? 'After the warm start' : 'Untrained', first],
    [`After RL, step ${last?.step}`, last === first ? undefined : last],
  ] as const;
  return stages.flatMap(([label, row]) => (row ? { ...row, label, maxAttempts: evalAttempts(run.config) } : []));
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
      stage.maxAttempts,
      withInterval(stage.verAtK, stage.verAtKInterval),
      ...[fixed(stage.attemptSuccess[0]), fixed(stage.passAtK)],
      ...[fixed(stage.tokensPerSolved, 1), fixed(stage.promptTokensPerSolved, 1)],
      ...(isFooled ? [fixed(stage.falseAcceptShare)] : []),
    ]),
  );
}

export function reasonTable(all: Pick<Stage, 'label' | 'failureReasons'>[]): Content {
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
