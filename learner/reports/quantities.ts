// What the reports plot. A run's report, an overlay and a sweep's report all use this one list.
import { centringOf } from '../../shared/estimators/settings.js';
import type { Interval } from '../../shared/statistics.js';
import type { Config } from '../runs/config/config.js';
import type { TrainRow } from '../runs/store/metrics.js';
import { type Point, pointAt } from './chart/chart.js';
import type { Evaluation, Figure } from './evaluation.js';
import { evaluationsOf } from './run-evaluations.js';
import { isFooled, isScored, type Run, trainRows } from './run.js';

export interface Quantity {
  id: string;
  /** "@K" in it stands for the run's own K. */
  title: string;
  caption: string;
  group: (typeof GROUPS)[number];
  limits?: Interval;
  /** Whether it has a curve for each attempt. */
  byAttempt?: boolean;
  /** Whether only some runs measure it. Its chart is left out for the others. */
  optional?: boolean;
  /** Whether the blind ceiling applies to it. */
  hasCeiling?: boolean;
  /** Added to the label of a line that cannot be read on the same scale as the others. */
  remark?(config: Config): string;
  /** `attempt` counts from 0. */
  points(run: Run, attempt: number): Point[];
}

export const GROUPS = ['Evaluation', 'Training rollouts', 'Update', 'Time'] as const;

type Read<Source, Value = number> = (source: Source, attempt: number, run: Run) => Value | null | undefined;

function evaluated(read: Read<Evaluation, Figure | number>): Quantity['points'] {
  return (run, attempt) =>
    evaluationsOf(run).map((evaluation) => {
      const figure = read(evaluation, attempt, run);
      return pointAt(evaluation.step, typeof figure === 'number' ? { value: figure } : figure);
    });
}

function trained(read: Read<TrainRow>): Quantity['points'] {
  return (run, attempt) => trainRows(run).map((row) => ({ x: row.step, y: read(row, attempt, run) ?? null }));
}

/** For a figure that is measured only on some steps, whose line goes on across the others. */
function measured(read: Read<TrainRow>): Quantity['points'] {
  return (run, attempt) => trained(read)(run, attempt).filter(({ y }) => y !== null);
}

const SHARE: Interval = [0, 1];
const POSITIVE: Interval = [0, Infinity];

const inGroup = (group: Quantity['group'], quantities: Omit<Quantity, 'group'>[]): Quantity[] =>
  quantities.map((quantity) => ({ limits: POSITIVE, ...quantity, group }));

const EVALUATION = inGroup('Evaluation', [
  {
    id: 'ver-at-k',
    title: 'Ver@K',
    caption:
      'Share of fresh evaluation trajectories that succeed within their attempts, with its 95% band. Step 0 is before any RL.',
    limits: SHARE,
    hasCeiling: true,
    points: evaluated((figures) => figures.verAtK),
  },
  {
    id: 'pass-at-k',
    title: 'pass@K',
    caption:
      'Share that succeed within as many fresh samples, with no feedback. It falls if first attempts grow alike.',
    limits: SHARE,
    optional: true,
    hasCeiling: true,
    points: evaluated((figures) => figures.passAtK),
  },
  {
    id: 'mean-score',
    title: 'Mean score',
    caption: 'The score of a trajectory’s last attempt, which is what training maximises.',
    limits: SHARE,
    optional: true,
    points: evaluated((figures, _, run) => (isScored(run) ? figures.meanScore : null)),
  },
  {
    id: 'false-accepts',
    title: 'Wrong but accepted',
    caption: 'Share of trajectories that the live check ended with a wrong answer.',
    limits: SHARE,
    optional: true,
    points: evaluated((figures, _, run) => (isFooled(run) ? figures.falseAcceptShare : null)),
  },
  {
    id: 'correction-gain',
    title: 'Ver@K less pass@K',
    caption: 'Paired by trajectory, with its 95% band. A fall in pass@K raises it too.',
    limits: [-1, 1],
    optional: true,
    points: evaluated((figures) => figures.difference),
  },
  {
    id: 'repeat-share',
    title: 'Retries that repeat a failure',
    caption: 'Share of retries whose answer has failed in their trajectory already.',
    limits: SHARE,
    optional: true,
    points: evaluated((figures) => figures.repeatShare),
  },
  {
    id: 'attempt-success',
    title: 'Success when reached',
    caption: 'Success of an attempt, given that all before it failed. A gap means that no trajectory reached it.',
    limits: SHARE,
    byAttempt: true,
    points: evaluated((figures, k) => figures.attemptSuccess?.[k]),
  },
  {
    id: 'mean-attempts',
    title: 'Mean attempts',
    caption: 'A trajectory stops at its first success.',
    limits: [1, Infinity],
    points: evaluated((figures) => figures.meanAttempts),
  },
]);

const ROLLOUTS = inGroup('Training rollouts', [
  {
    id: 'cal-weight',
    title: 'CAL weight',
    caption:
      'The chance that all later attempts fail, computed whichever estimator ran. A group’s weights are scaled to ' +
      'average 1 under the mean baseline, and not under leave-one-out, which cal-exact always uses.',
    byAttempt: true,
    remark: (config) => (centringOf(config).baseline === 'mean' ? '' : ' (unscaled)'),
    points: trained((row, k) => row.calWeight[k]),
  },
  {
    id: 'reward-std',
    title: 'Reward standard deviation',
    caption: 'Within a group, averaged over the groups that reached the attempt.',
    byAttempt: true,
    points: trained((row, k) => row.rewardStd[k]),
  },
  {
    id: 'reached',
    title: 'Reached, per group',
    caption: 'Mean trajectories in a group that made the attempt. Its baseline and weight are estimated from these.',
    byAttempt: true,
    points: trained((row, k, { config }) => row.reached[k] / config.problemsPerStep),
  },
  {
    id: 'response-length',
    title: 'Response length',
    caption: 'Mean sampled tokens.',
    byAttempt: true,
    points: trained((row, k) => row.responseLength[k]),
  },
  {
    id: 'train-ver-at-k',
    title: 'Ver@K in training',
    caption: 'On the step’s own rollouts, sampled before its update.',
    limits: SHARE,
    hasCeiling: true,
    points: trained((row) => row.verAtK),
  },
  {
    id: 'train-attempt-success',
    title: 'Success in training',
    caption: 'Given that the attempt was reached.',
    limits: SHARE,
    byAttempt: true,
    points: trained((row, k) => row.attemptSuccess[k]),
  },
  {
    id: 'train-mean-attempts',
    title: 'Mean attempts in training',
    caption: 'On the step’s own rollouts.',
    limits: [1, Infinity],
    points: trained((row) => row.meanAttempts),
  },
  {
    id: 'zero-advantage',
    title: 'Groups with zero advantage',
    caption: 'Share of groups that give no policy gradient.',
    limits: SHARE,
    points: trained((row) => row.zeroAdvantageShare),
  },
  {
    id: 'guided-groups',
    title: 'Guided groups',
    caption: 'Groups in which every trajectory failed, and which were trained on a right answer.',
    optional: true,
    points: trained((row) => row.guidedGroups),
  },
  {
    id: 'value-explained',
    title: 'Later outcome explained',
    caption:
      'Share of the variance among a group’s failures that the values of al predict, before they are fitted to the step.',
    limits: [-Infinity, 1],
    optional: true,
    points: trained((row) => row.valueExplained),
  },
  {
    id: 'truncated',
    title: 'Truncated attempts',
    caption: 'Share of attempts that hit the token cap.',
    limits: SHARE,
    points: trained((row) => row.truncatedShare),
  },
]);

const UPDATE = inGroup('Update', [
  {
    id: 'kl',
    title: 'KL to the starting policy',
    caption: 'The k3 estimate, in nats a sampled token.',
    points: measured((row) => row.kl),
  },
  { id: 'entropy', title: 'Entropy', caption: 'In nats a sampled token.', points: measured((row) => row.entropy) },
  {
    id: 'gradient-norm',
    title: 'Gradient norm',
    caption: 'Before clipping.',
    points: trained((row) => row.gradientNorm),
  },
  {
    id: 'learning-rate',
    title: 'Learning rate',
    caption: 'As the schedule set it.',
    points: trained((row, _attempt, { config: { update } }) =>
      update.schedule || update.warmupSteps ? row.learningRate : null,
    ),
  },
  {
    id: 'clip-share',
    title: 'Clipped tokens',
    caption: 'Share of tokens that PPO clipped. It is 0 with one optimiser step to a batch.',
    limits: SHARE,
    points: trained((row) => row.clipShare),
  },
  {
    id: 'loss',
    title: 'Loss',
    caption: 'The clipped surrogate plus the KL term. It need not fall as the policy improves.',
    limits: undefined,
    points: trained((row) => row.loss),
  },
  {
    id: 'sampler-gap',
    title: 'Sampler gap',
    caption: 'Mean absolute difference between the sampler’s log-probabilities and the learner’s.',
    points: trained((row) => row.samplerGap),
  },
]);

const TIME = inGroup('Time', [
  {
    id: 'seconds',
    title: 'Seconds a step',
    caption: 'Wall time of the rollouts and the update, which grows when runs share a machine.',
    points: trained((row) => row.seconds),
  },
]);

export const QUANTITIES: readonly Quantity[] = [...EVALUATION, ...ROLLOUTS, ...UPDATE, ...TIME];
