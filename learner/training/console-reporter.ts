import { duration } from '../base/duration.js';
import { PROGRESS_INTERVAL_MS, throttle } from '../base/throttle.js';
import { verAtName } from '../reports/format.js';
import { type Config, evalAttempts } from '../runs/config/config.js';
import { hasScores } from '../runs/outcome/change.js';
import type { EvalFigures, EvalRow, MetricRow } from '../runs/store/metrics.js';
import type { Reporter } from '../runs/store/reporter.js';

const fixed = (value: number | null | undefined, digits = 3): string => value?.toFixed(digits) ?? '-';

/** A terminal would break a long line in the middle of a word or a figure. */
export function wrapped(text: string, { columns }: NodeJS.WriteStream): string {
  return columns > 20 ? text.replace(new RegExp(`(?=.{${columns}})(.{1,${columns - 1}}) `, 'g'), '$1\n') : text;
}

/** Estimates the time left from the pace since its first tick. */
class Countdown {
  private first?: { step: number; at: number };

  constructor(private readonly total: number) {}

  tick(step: number): string {
    const at = performance.now();
    this.first ??= { step, at };
    const pace = (at - this.first.at) / 1000 / (step - this.first.step);
    return step > this.first.step ? `  ETA ${duration(pace * (this.total - step))}` : '';
  }
}

function describeScores(figures: EvalFigures): string {
  const { meanScore, falseAcceptShare, withoutGold } = figures;
  const score = hasScores(figures) ? `  score ${fixed(meanScore)}` : '';
  const accepted = withoutGold ? `  accepted without an answer ${fixed(withoutGold.accepted?.value)}` : '';
  return score + (falseAcceptShare ? `  wrong but accepted ${fixed(falseAcceptShare)}` : '') + accepted;
}

function describeEvaluation(row: EvalRow, maxAttempts: number): string {
  const [low, high] = row.verAtKInterval ?? [];
  const head =
    `eval at step ${row.step}: ${verAtName(maxAttempts, row)} ${fixed(row.verAtK)} [${fixed(low)}, ${fixed(high)}]` +
    `  pass@${maxAttempts} ${fixed(row.passAtK)}`;
  const byAttempt = `  by try ${row.attemptSuccess.map((rate) => fixed(rate, 2).replace(/^0/, '')).join(' ')}`;
  const byTask = Object.entries(row.byTask ?? {}).map(
    ([name, own]) =>
      `\n  ${name}: Ver@${maxAttempts} ${fixed(own.verAtK)}  pass@${maxAttempts} ${fixed(own.passAtK)}${describeScores(own)}`,
  );
  const validation = row.validation ? `  validation ${fixed(row.validation.meanScore)}` : '';
  const rest = byAttempt + describeScores(row) + validation;
  return `${head}${head.length + rest.length < 80 ? '' : '\n'}${rest}${byTask.join('')}`;
}

/** On a terminal the counter rewrites its line. Elsewhere it is plain lines, a few seconds apart. */
export function consoleReporter(config: Config, stream: NodeJS.WriteStream = process.stdout): Reporter {
  const erase = stream.isTTY ? '\r\x1b[K' : '';
  const isDue = throttle(PROGRESS_INTERVAL_MS);
  const note = (message: string): void => void stream.write(`${erase}${wrapped(message, stream)}\n`);
  const counter = (text: string, isLast: boolean): void => {
    if (stream.isTTY && !isLast) stream.write(erase + text.slice(0, (stream.columns || 80) - 1));
    else if (isDue() || isLast) note(text);
  };
  // A step that samples takes several times as long as one that does not, so each kind has its own count.
  const { steps: singleSteps, retrySteps = 0 } = config.warmStart;
  const singles = new Countdown(singleSteps);
  const retries = new Countdown(retrySteps);
  const training = new Countdown(config.steps);
  return {
    note,
    warmStart(step, loss) {
      const [name, done, steps, countdown] =
        step <= singleSteps
          ? ['warm start', step, singleSteps, singles]
          : ['warm start on failures', step - singleSteps, retrySteps, retries];
      counter(`${name} ${done}/${steps}  loss ${fixed(loss)}${countdown.tick(done)}`, done === steps);
    },
    row(row: MetricRow) {
      if (row.kind === 'eval') return note(describeEvaluation(row, evalAttempts(config)));
      const reward =
        row.verAtK === null ? `score ${fixed(row.meanScore)}` : `Ver@${config.maxAttempts} ${fixed(row.verAtK)}`;
      const figures = `${reward}${row.kl === null ? '' : `  KL ${fixed(row.kl, 4)}`}  ${fixed(row.seconds, 2)} s/step`;
      counter(`step ${row.step}/${config.steps}  ${figures}${training.tick(row.step)}`, row.step === config.steps);
    },
  };
}
