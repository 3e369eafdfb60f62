// What the terminal and the reports say about an evaluation, whether a run or `verk eval` made it.
import { printable } from '../data/problems.js';
import type { Evaluation } from './evaluation.js';
import { counted, fixed } from './format.js';
import { bestPassAtK, evaluationsOf } from './run-evaluations.js';
import { ceilingOf, type Run } from './run.js';

const VERDICTS = {
  better: { heading: 'Feedback helps.', claim: 'Retries beat starting afresh' },
  worse: { heading: 'Feedback hurts.', claim: 'Starting afresh beats retrying' },
  open: { heading: 'No effect is shown.', claim: 'Retries do no better than starting afresh, as far as this shows' },
};

interface RetryVerdict {
  heading?: string;
  sentence: string;
}

function verdict(kind: keyof typeof VERDICTS, why: string): RetryVerdict {
  const { heading, claim } = VERDICTS[kind];
  return { heading, sentence: `${claim}: ${why}.` };
}

/**
 * Training can turn a first attempt into one fixed probe. The policy's own pass@K then collapses, and any retry beats
 * it. So Ver@K also has to clear what starting afresh can reach: the ceiling, or else what it once did reach.
 */
function barOf({
  settings,
  passAtK,
  ceiling,
  bestPassAtK: best,
}: Evaluation): { value: number; text: string } | undefined {
  if (ceiling !== undefined) return { value: ceiling, text: `the blind ceiling is ${fixed(ceiling)}` };
  if (!best || !passAtK || best.value <= passAtK.value) return undefined;
  const text = `the run's best pass@${settings.maxAttempts} was ${fixed(best.value)}, at step ${best.step}`;
  return { value: best.value, text };
}

/** A server may be greedy whatever it is asked. */
function isGreedy({ settings: { sampling }, isFromServer = false, repeatedShare }: Evaluation): boolean {
  return sampling.temperature === 0 || sampling.topK === 1 || (isFromServer && repeatedShare === 1);
}

/** Judges whether retries beat starting afresh, unless the evaluation has no pass@K to judge by. */
function retryVerdict(evaluation: Evaluation): RetryVerdict | undefined {
  const { verAtK, passAtK, difference } = evaluation;
  const k = evaluation.settings.maxAttempts;
  if (!verAtK?.interval || !passAtK || !difference?.interval) return undefined;
  if (k === 1) return { sentence: 'With one attempt there is no retry to judge.' };

  const ver = `Ver@${k} is ${fixed(verAtK.value)}`;
  const both = `${ver} and pass@${k} is ${fixed(passAtK.value)}`;
  if (difference.interval[1] < 0) return verdict('worse', both);
  if (difference.interval[0] <= 0) return verdict('open', both);

  const bar = barOf(evaluation);
  if (bar && verAtK.interval[0] > bar.value) return verdict('better', `${ver}, and ${bar.text}`);
  if (bar) return verdict('open', `${both}, but ${bar.text}`);
  if (!isGreedy(evaluation)) return verdict('better', both);
  return verdict(
    'open',
    `${both}, but the fresh samples only repeat the first attempt, so any change of answer beats them`,
  );
}

export function conclusion(evaluation: Evaluation): string {
  const found = retryVerdict(evaluation);
  if (!evaluation.verAtK && evaluation.withoutGold)
    return 'No problem has an answer, so this shows what is accepted, and not what is right.';
  if (!found) return 'No trajectory could be compared with independent samples.';
  return found.heading ? `${found.heading} ${found.sentence}` : found.sentence;
}

/** Whether to retry with the weights of a step. An evaluation from before pass@K was measured cannot tell. */
export function retryConclusion(run: Run, step: number | undefined): string | undefined {
  const evaluation = evaluationsOf(run).find((each) => each.step === step);
  const bars = { ceiling: ceilingOf(run.config), bestPassAtK: bestPassAtK(run) };
  return evaluation && retryVerdict({ ...evaluation, ...bars })?.sentence;
}

export function agreementNote({ labelledBy }: Pick<Evaluation, 'labelledBy'>): string | undefined {
  const names = labelledBy?.map((name) => printable(name).slice(0, 60)).join(', ');
  return (
    names && `The answers are a model's (${names}), so these figures are agreement with that model, and not accuracy.`
  );
}

/** Says what the intervals rest on, if that was recorded. */
export function basis({ problems, distinctProblems }: Evaluation): string | undefined {
  if (problems === undefined) return undefined;
  if (distinctProblems === undefined) {
    return 'Every problem of this game is evaluated, so the intervals allow for chance in its play, and say nothing of other problems.';
  }
  const repeats = distinctProblems < problems ? `; the other ${problems - distinctProblems} are repeats` : '';
  return `The intervals rest on ${counted(distinctProblems, 'distinct problem')}${repeats}.`;
}

export function reasonsLine({ failureReasons = {} }: Evaluation): string | undefined {
  const counts = Object.entries(failureReasons).map(([reason, count]) => `${count} ${printable(reason).slice(0, 40)}`);
  return counts.length > 0 ? `Wrong attempts: ${counts.join(', ')}.` : undefined;
}

const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;

/** What a reader must know before trusting the figures. */
export function caveats(evaluation: Evaluation): string[] {
  const {
    trajectories = 0,
    ungradedTrajectories = 0,
    verAtKBounds,
    truncatedShare,
    repeatedShare,
    settings,
  } = evaluation;
  const found = Object.entries(evaluation.errors ?? {}).map(
    ([code, { count, example }]) => `${count} without a verdict (${code}), such as: ${example}`,
  );
  found.push(...[agreementNote(evaluation) ?? []].flat(), ...(evaluation.serverCaveats ?? []));
  if (evaluation.withoutGold && evaluation.verAtK) {
    found.push(
      `Left out of Ver@${settings.maxAttempts}, for want of an answer: ${counted(evaluation.withoutGold.problems, 'problem')}.`,
    );
  }
  if (ungradedTrajectories > 0 && verAtKBounds) {
    const [low, high] = verAtKBounds.map((bound) => bound.toFixed(3));
    found.push(
      `${ungradedTrajectories} of ${ungradedTrajectories + trajectories} trajectories have no final verdict. ` +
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
