import { type Command, InvalidArgumentError, Option } from 'commander';
import type { VerkClient } from '../../shared/client.js';
import type { ReasoningTags } from '../../shared/environments/reasoning.js';
import type { DecimalMark } from '../../shared/rows/gold.js';
import { edgeClient, isOwnTask, withTask } from '../tasks/own-task.js';
import type { TaskRecord } from '../tasks/task-record.js';
import { reasoningTagsOption } from './flags.js';

interface VerifyFlags {
  env?: string;
  answerColumn?: string;
  questionColumn?: string;
  responseColumn?: string;
  idColumn?: string;
  tolerance?: number;
  encoding?: string;
  decimalMark?: DecimalMark;
  edge?: string;
  reasoningTags?: ReasoningTags;
}

const SOME_ROWS_UNGRADED = 2;

function share(text: string): number {
  if (text.trim() !== '' && Number(text) >= 0 && Number(text) < 1) return Number(text);
  throw new InvalidArgumentError('Give a share from 0 to below 1, such as 0.001.');
}

/** Waits for the reader, so that a slow one does not fill memory. False if it has left, or the write has failed. */
const print = (text: string): Promise<boolean> =>
  new Promise((resolve) => process.stdout.write(text, (error) => resolve(!error)));

async function printVerdicts(path: string, flags: VerifyFlags, client?: VerkClient, task?: TaskRecord): Promise<void> {
  const [{ gradeRows }, { readItems }, { Tally }] = await Promise.all([
    import('../data/grade.js'),
    import('../data/items.js'),
    import('../data/tally.js'),
  ]);
  const { questionColumn, answerColumn, responseColumn, idColumn, edge, ...options } = flags;
  const columns = { question: questionColumn, answer: answerColumn, response: responseColumn, id: idColumn };

  const tally = new Tally();
  for await (const rows of gradeRows(readItems(path, { ...options, task, columns }), client, tally.doubts)) {
    if (!(await print(rows.map((row) => `${JSON.stringify(row)}\n`).join('')))) return;
    for (const row of rows) tally.add(row);
  }
  console.error(tally.summary());
  if (tally.errors > 0) process.exitCode = SOME_ROWS_UNGRADED;
}

async function verifyFile(path: string, flags: VerifyFlags): Promise<void> {
  const { env, edge } = flags;
  const deployed = edge === undefined ? undefined : edgeClient(edge);
  if (env === undefined || !isOwnTask(env, edge)) return printVerdicts(path, flags, deployed);
  return withTask({ env, trial: false }, edge, (task, client) => printVerdicts(path, flags, deployed ?? client, task));
}

export function addVerifyCommand(program: Command): void {
  program
    .command('verify')
    .description('grade a file of responses: a line of JSON for each row on stdout, a summary on stderr')
    .argument('<FILE>', 'JSON Lines, JSON, CSV, TSV, Parquet, Arrow, xlsx, a folder of them, or - for standard input')
    .option('--env <name>', 'the built-in task of the rows, or a task file (default: found from each row)')
    .option('--answer-column <path>', 'column of the gold answer, such as reward_model.ground_truth')
    .option('--question-column <path>', 'column of the question, with which a copy of it is wrong')
    .option('--response-column <path>', 'column of the response, such as responses.0')
    .option('--id-column <path>', 'column to copy into the output as id')
    .option('--tolerance <share>', 'relative error to accept where a row states none (default: exact)', share)
    .option('--encoding <name>', 'encoding of a file without a byte-order mark (default: utf-8)')
    .addOption(new Option('--decimal-mark <mark>', 'with comma, a gold of 0,5 is a half').choices(['point', 'comma']))
    .addOption(reasoningTagsOption())
    .option('--edge <URL>', 'grade on this Worker, with the key in VERK_API_KEY (default: in this process)')
    .addHelpText('after', '\nExit code: 0 if every row was graded, 2 if some were not, 1 if grading stopped.')
    .action(verifyFile);
}
