import type { Command } from 'commander';
import { VerkError } from '../../shared/errors.js';
import { LIMITS } from '../../shared/limits.js';
import { USUAL_ATTEMPTS } from '../../shared/rollouts/served-loop.js';
import { sum } from '../../shared/statistics.js';
import { interruptSignal } from '../base/interrupt.js';
import { PROGRESS_INTERVAL_MS, throttle } from '../base/throttle.js';
import { counted } from '../reports/format.js';
import type { LabelCounts } from '../traffic/label.js';
import type { TeacherOptions } from '../traffic/teacher.js';
import { apiKey, decimal, wholeNumber } from './flags.js';

type LabelFlags = Omit<TeacherOptions, 'env'> & {
  env?: string;
  data: string;
  out: string;
  concurrency: number;
  apiKeyEnv?: string;
};

function countsLine({ rows, tokens }: LabelCounts): string {
  const words = {
    labelled: 'labelled',
    hadAnswer: 'had an answer',
    notAccepted: 'not accepted',
    failed: 'failed',
    unreadable: 'unreadable',
  };
  const parts = Object.entries(rows).flatMap(([kind, count]) =>
    count > 0 || kind === 'labelled' ? `${count} ${words[kind as keyof typeof words]}` : [],
  );
  const spent = `${counted(tokens.prompt, 'token')} read and ${tokens.completion.toLocaleString('en-US')} written`;
  return `${counted(sum(Object.values(rows)), 'row')}: ${parts.join(', ')}; ${spent}`;
}

async function runLabel(flags: LabelFlags): Promise<void> {
  const signal = interruptSignal();
  const { checkOut, label } = await import('../traffic/label.js');
  const { openTeacher } = await import('../traffic/teacher.js');
  checkOut(flags);
  const teacher = await openTeacher({ ...flags, env: flags.env ?? 'chat', apiKey: apiKey(flags.apiKeyEnv) });
  const isDue = throttle(PROGRESS_INTERVAL_MS, performance.now());
  const progress = (counts: LabelCounts): void => {
    if (isDue()) console.log(countsLine(counts));
  };
  const { halt, ...counts } = await label(teacher, { ...flags, signal, note: console.log, progress }).finally(
    teacher.close,
  );
  const { labelled, hadAnswer, failed } = counts.rows;
  console.log(countsLine(counts));
  if (counts.reused > 0) console.log(`${counted(counts.reused, 'row')} had been paid for already.`);
  console.log(
    `Wrote ${counted(labelled + hadAnswer, 'row')} to ${flags.out}. The new answers are marked as those of ${teacher.name}.`,
  );
  if (halt || signal.aborted) console.log('Stopped; the same command goes on from here.');
  signal.throwIfAborted();
  if (halt) throw halt;
  if (failed > 0)
    throw new VerkError('unfinished', `${counted(failed, 'row')} got no answer; the same command tries them again`);
}

export function addLabelCommand(program: Command): void {
  program
    .command('label')
    .description("run a teacher through the loop over a file's rows, and keep its accepted answers as their gold")
    .requiredOption('--url <URL>', "the teacher's OpenAI-compatible server")
    .requiredOption('--data <FILE>', 'records or other rows; those that have an answer keep it')
    .requiredOption('--out <FILE>', 'JSON Lines; the same command goes on with it, and pays for no row twice')
    .option('--env <name>', 'a check, a task file or a built-in task with a live check (default: chat)')
    .option('--model-name <name>', "the server's name for the teacher (default: its only model)")
    .option('--api-key-env <name>', "the variable that holds the server's key (default: OPENAI_API_KEY)")
    .option('--attempts <K>', 'attempts on a row', wholeNumber(1, LIMITS.maxAttempts), USUAL_ATTEMPTS)
    .option('--temperature <T>', "default: the server's", decimal)
    .option('--max-tokens <N>', "cap on one attempt (default: the server's)", wholeNumber(1))
    .option('--concurrency <N>', 'rows in flight', wholeNumber(1), 8)
    .option('--timeout <seconds>', 'the wait for one reply', wholeNumber(1, 3600), 600)
    .option('--retries <N>', 'further tries of a failed request', wholeNumber(0, 10), 3)
    .action(runLabel);
}
