import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { VerkError } from '../../shared/errors.js';
import { LIMITS } from '../../shared/limits.js';
import { HISTORIES } from '../../shared/schemas/generate.js';
import { duration } from '../base/duration.js';
import { interruptSignal } from '../base/interrupt.js';
import { PROGRESS_INTERVAL_MS, throttle } from '../base/throttle.js';
import type { EvalOptions } from '../eval/plan.js';
import type { Summary } from '../eval/summary.js';
import { figureRows, tradeNote, tradeRows } from '../reports/figure-tables.js';
import { basis, caveats, conclusion, reasonsLine } from '../reports/findings.js';
import { parseValue, splitAssignment } from '../runs/config/load.js';
import { newRunFolder } from '../runs/store/folder.js';
import { wrapped } from '../training/console-reporter.js';
import {
  apiKey,
  backendOption,
  bestOption,
  collect,
  decimal,
  portNumber,
  reasoningTagsOption,
  wholeNumber,
  threadsOption,
} from './flags.js';
import { addGeneratorFlags, type OptionsReader } from './generator-flags.js';

type EvalFlags = EvalOptions & {
  out?: string;
  limit?: number;
  apiKeyEnv?: string;
  templateArg?: Record<string, unknown>;
} & Record<string, unknown>;

function withArgument(assignment: string, earlier = {}): Record<string, unknown> {
  const [key, value] = splitAssignment(assignment, '--template-arg');
  return { ...earlier, [key]: parseValue(value) };
}

function progressLines(): (done: number, total: number) => void {
  let start: { done: number; at: number } | undefined;
  const isDue = throttle(PROGRESS_INTERVAL_MS);
  return (done, total) => {
    const at = performance.now();
    start ??= { done, at };
    if (done < total && !isDue()) return;
    const secondsLeft = (((at - start.at) / 1000) * (total - done)) / (done - start.done);
    console.log(
      `${done}/${total} problems${done > start.done && done < total ? `  ETA ${duration(secondsLeft)}` : ''}`,
    );
  };
}

function printSummary(summary: Summary, out: string): void {
  console.log(`\n${summary.model} on ${summary.problems} ${summary.settings.env} problems`);
  for (const [name, value, interval, count] of [['', 'value', '95% interval', 'n'], ...figureRows(summary)]) {
    console.log(`${name.padEnd(26)}${value.padStart(7)}  ${interval.padEnd(17)}${count.padStart(6)}`);
  }
  const trade = tradeRows(summary);
  if (trade.length > 0) console.log(wrapped(`\n${tradeNote(summary)}`, process.stdout));
  for (const [threshold, served, right] of trade)
    console.log(`${threshold.padStart(16)}  ${served.padEnd(23)}${right}`);
  for (const line of [reasonsLine(summary), conclusion(summary), basis(summary), ...caveats(summary)]) {
    if (line) console.log(wrapped(line, process.stdout));
  }
  console.log(`Report: ${resolve(join(out, 'report.html'))}`);
}

async function runEval(flags: EvalFlags, generatorOptions: OptionsReader): Promise<void> {
  const signal = interruptSignal();
  const { evaluate } = await import('../eval/run-evaluation.js');
  const out = flags.out ?? newRunFolder('eval');
  const options = {
    ...flags,
    out,
    templateArgs: flags.templateArg,
    envOptions: generatorOptions(flags),
    problems: flags.problems ?? flags.limit,
  };
  const again = flags.out === undefined ? `the same command with --out ${out}` : 'the same command';
  const printProgress = progressLines();
  let hasProgress = false;
  const progress = (done: number, total: number): void => {
    hasProgress ||= done > 0;
    printProgress(done, total);
  };
  const context = { apiKey: apiKey(flags.apiKeyEnv), signal, note: console.log, progress };
  const summary = await evaluate(options, context).catch((error: unknown) => {
    if (hasProgress) console.log(`Stopped; ${again} goes on from here.`);
    else if (flags.out === undefined) rmSync(out, { recursive: true });
    throw signal.aborted ? signal.reason : error;
  });
  printSummary(summary, out);
  if (summary.unfinishedProblems > 0) {
    const failed = `the server failed on ${summary.unfinishedProblems} of ${summary.problems} problems`;
    throw new VerkError('unfinished', `${failed}; ${again} tries them again`);
  }
}

export function addEvalCommand(program: Command): void {
  const command = program
    .command('eval')
    .description("measure Ver@K next to pass@K; a run's or a config's own settings replace the defaults below")
    .argument('[config]', 'a preset or TOML file: its untrained model, unless --model or --url gives another')
    .addOption(new Option('--config <config>', 'the same').hideHelp())
    .option('--out <DIR>', 'folder for the results, or an unfinished one to go on with (default: a new one in runs/)')
    .option('--set <key=value>', 'change a setting, as in `verk train`, such as env.size=9; may be repeated', collect)
    .optionsGroup('Model:')
    .option('--model <DIR>', 'a Hugging Face model folder or name, a run folder or a LoRA adapter')
    .option('--base-model <DIR>', "an adapter's base model (default: the one that it names)")
    .addOption(bestOption())
    .addOption(backendOption())
    .addOption(threadsOption())
    .option('--url <URL>', "an OpenAI-compatible server; with --model RUN, that run's deployed copy")
    .option('--model-name <name>', "the server's name for the model (default: its only one)")
    .option('--logprobs', "ask the server for log-probs, to show a fallback's thresholds")
    .option('--opens-reasoning', "the server's template opens <think> itself (default: told from its replies)")
    .option('--no-opens-reasoning', 'it does not')
    .addOption(reasoningTagsOption())
    .option('--api-key-env <name>', "the variable that holds the server's key (default: OPENAI_API_KEY)")
    .optionsGroup('Problems:')
    .option('--env <name>', 'a built-in task, such as math or maze, or a task file (default: found from --data)')
    .option('--data <FILE>', 'a file or folder of problems (default: generated)')
    .option('--question-column <name>', 'default: found by its name')
    .option('--answer-column <name>', 'default: found by its name')
    .option('--problems <N>', "how many (default: all of a file's, or 200 generated)", wholeNumber(1))
    .addOption(new Option('--limit <N>', 'the same as --problems').argParser(wholeNumber(1)).conflicts('problems'))
    .addOption(
      new Option('--split <name>', "of generated problems, or a run's validation (default: test)").choices([
        'train',
        'test',
        'all',
        'validation',
      ]),
    )
    .optionsGroup('Sampling:')
    .option('--attempts <K>', 'attempts in a trajectory (default: 2)', wholeNumber(1, LIMITS.maxAttempts))
    .option('--samples <N>', 'trajectories on each problem (default: 1)', wholeNumber(1))
    .option('--temperature <T>', '0 is greedy (default: 1)', decimal)
    .option('--top-p <P>', 'default: 1, which is off', decimal)
    .option('--top-k <N>', 'default: 0, which is off', wholeNumber(0))
    .option('--max-tokens <N>', 'cap on one attempt (default: 512)', wholeNumber(1))
    .option('--seed <N>', 'of the samples and of generated problems (default: 0)', wholeNumber(0))
    .option('--system <text>', 'a system message')
    .option('--prompt <text>', 'the opening message, with {problem} for the statement')
    .option('--feedback <text>', 'the message after a failed attempt, with {detail}, {reason} and {extracted}')
    .addOption(new Option('--literal-feedback', 'send that message as it stands').hideHelp())
    .option('--live-check', 'for code: the visible tests alone ask for retries')
    .option('--restate', 'repeat the opening message after the feedback')
    .option('--no-restate', 'do not, even if the run did')
    .addOption(
      new Option('--history <what>', 'what a retry sees of earlier attempts (default: all)').choices(HISTORIES),
    )
    .option(
      '--template-arg <key=value>',
      'for the chat template, such as enable_thinking=false; may be repeated',
      withArgument,
    )
    .optionsGroup('Running:')
    .option('--concurrency <N>', 'requests in flight (default: 8), or samples decoded together', wholeNumber(1))
    .option('--timeout <seconds>', 'the wait for one reply from the server (default: 600)', wholeNumber(1, 1e6))
    .option('--retries <N>', 'further tries of a failed request to the server (default: 6)', wholeNumber(0))
    .option('--edge <URL>', 'use this Worker, with VERK_API_KEY, in place of a local one')
    .option('--learner-port <N>', 'with VERK_LEARNER_TOKEN: the port that it calls back (default: 8788)', portNumber)
    .action((config: string | undefined, flags: EvalFlags) =>
      runEval({ ...flags, config: config ?? flags.config }, generatorOptions),
    );
  const generatorOptions: OptionsReader = addGeneratorFlags(program, command);
}
