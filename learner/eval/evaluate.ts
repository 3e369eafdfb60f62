import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import pLimit from 'p-limit';
import { VerkError } from '../../shared/errors.js';
import { LIMITS } from '../../shared/limits.js';
import { deriveSeed } from '../../shared/random.js';
import type { Config } from '../config/resolve.js';
import { configSchema } from '../config/schema.js';
import { type ProblemsRead, showFirst } from '../data/problems.js';
import { allOrNone } from '../policy/engines/all-or-none.js';
import { hashJson } from '../run/checkpoints.js';
import { writeAtomically } from '../run/durable.js';
import { CONFIG_FILE, readRunConfig } from '../run/folder.js';
import { lockFolder } from '../run/lock.js';
import { PolicyHost } from '../service/policy-host.js';
import { RelayLink } from '../service/relay-link.js';
import { checkVerifierFaults } from '../tasks/frequent-faults.js';
import { inspectTask, isOwnTask } from '../tasks/own-task.js';
import { changeNotice, type TaskRecord } from '../tasks/task-record.js';
import { barsFor } from './bars.js';
import { openEndpoint } from './endpoint/endpoint.js';
import { checkFolder, EvalFolder } from './folder.js';
import { type Batch, measure, pendingBatches } from './measure.js';
import { addPictures } from './pictures.js';
import { type EvalOptions, type EvalSettings, generatorOptions, planEvaluation } from './plan.js';
import { fileProblems, generatedProblems } from './problems.js';
import { evalReport, type Examples, examplesOf } from './report.js';
import type { Trial } from './result.js';
import type { Subject } from './subject.js';
import { type Figures, summarise, type Summary } from './summary.js';

export interface EvalContext {
  /** For the server at `--url`. */
  apiKey?: string;
  signal?: AbortSignal;
  note(message: string): void;
  /** Called at the start, and whenever more problems are on disk. */
  progress(done: number, total: number): void;
}

/** A run and a Hugging Face model both have a config.json. */
function runIn(folder: string | undefined): Config | undefined {
  if (folder === undefined || !existsSync(join(folder, CONFIG_FILE))) return undefined;
  return readFileSync(join(folder, CONFIG_FILE), 'utf8').includes('"formatVersion"')
    ? readRunConfig(folder)
    : undefined;
}

async function ownTaskOf(
  env: string | undefined,
  options: EvalOptions,
  run: Config | undefined,
  note: EvalContext['note'],
): Promise<TaskRecord | undefined> {
  if (env === undefined || !isOwnTask(env, options.edge)) return undefined;
  const own = run?.task && basename(run.env.name) === basename(env) ? run : undefined;
  const request = { ...generatorOptions(options, own), env, maxAttempts: LIMITS.maxAttempts };
  const task = await inspectTask(request, options.edge);
  const changed = changeNotice(env, own?.task?.sha256, task.sha256);
  if (changed) note(changed);
  return task;
}

async function openSubject(
  options: EvalOptions,
  run: Config | undefined,
  { history }: EvalSettings,
  context: EvalContext,
): Promise<Subject> {
  const {
    model,
    url = '',
    modelName,
    opensReasoning,
    concurrency = 8,
    timeout: timeoutSeconds = 600,
    retries = 6,
  } = options;
  const { apiKey: key, note, signal } = context;
  if (model === undefined)
    return openEndpoint(
      { url, key, modelName, opensReasoning, history, concurrency, timeoutSeconds, retries, note },
      signal,
    );
  // Imported late, since a URL needs no TensorFlow.
  const { openLocalModel } = await import('./local-model.js');
  return openLocalModel(model, run, options, history, note);
}

async function measureAll(
  link: RelayLink,
  subject: Subject,
  { settings, problems, rows, out }: Pick<ProblemsRead, 'problems' | 'rows'> & { settings: EvalSettings; out: string },
  { note, progress, signal }: EvalContext,
): Promise<EvalFolder> {
  const problemSet = { count: problems.length, sha256: hashJson(problems).slice(0, 16) };
  const folder = new EvalFolder(out, { model: subject.identity, ...settings, problems: problemSet });
  let done = problems.filter((_, index) => folder.isDone(index)).length;
  if (done > 0) note(`Resuming: ${done} of ${problems.length} problems are done.`);
  progress(done, problems.length);

  const size = Math.max(1, Math.floor(subject.batchTrajectories / settings.samples));
  const seeds = { retries: deriveSeed(settings.seed, 'ver@k'), fresh: deriveSeed(settings.seed, 'pass@k') };
  const played: Trial[] = [];
  const work = async (batch: Batch): Promise<void> => {
    const { results } = await measure(link, batch, settings, { seeds, readsText: subject.readsText });
    played.push(...results.flatMap(({ trials }) => trials));
    checkVerifierFaults(played, problems.length * settings.samples);
    folder.add(results.map((result) => ({ ...result, row: rows?.get(problems[result.index]) })));
    progress((done += batch.problems.length), problems.length);
  };
  const batches = pendingBatches(problems, (index) => folder.isDone(index), size);
  await allOrNone(batches, pLimit(subject.parallelCalls), work, signal);
  return folder;
}

function finish(folder: EvalFolder, facts: Omit<Summary, keyof Figures>, examples: Examples[]): Summary {
  const { model, settings, ...bars } = facts;
  folder.rewrite(true);
  const { results } = folder;
  const summary = { model, settings, ...summarise(results, settings.maxAttempts), ...bars };
  if (summary.trajectories === 0) {
    throw new VerkError('no_verdicts', `no trajectory got a verdict: ${Object.values(summary.errors)[0].example}`);
  }
  writeAtomically(folder.file('summary'), `${JSON.stringify(summary, null, 2)}\n`);
  writeAtomically(folder.file('report'), evalReport(summary, examples));
  return summary;
}

/** Takes the evaluation in `options.out` from wherever it stands, even from nothing, to its report. */
export async function evaluate(options: EvalOptions, context: EvalContext): Promise<Summary> {
  const { out } = options;
  const run = runIn(options.model);
  const env = options.env ?? run?.env.name;
  const task = await ownTaskOf(env, options, run, context.note);
  const { settings, origin } = planEvaluation(options, run, task);
  // Read first, so that a wrong path is not found out after a large model has loaded.
  const fromFile = 'file' in origin ? await fileProblems(origin, settings, context.note) : undefined;
  const edge = configSchema.shape.edge.parse({ url: options.edge, learnerPort: options.learnerPort });
  mkdirSync(out, { recursive: true });
  const unlock = await lockFolder(out);
  let subject: Subject | undefined;
  let link: RelayLink | undefined;
  try {
    checkFolder(out);
    subject = await openSubject(options, run, settings, context);
    link = await RelayLink.open(new PolicyHost(subject.respond, 0, subject.parallelCalls === 1), edge, context, env);
    const problems =
      'file' in origin
        ? (fromFile?.problems ?? [])
        : await generatedProblems(origin, settings, link.client, context.note);
    if (fromFile) await showFirst(link.client, problems, settings.prompts, context.note);
    const folder = await measureAll(link, subject, { settings, problems, rows: fromFile?.rows, out }, context);
    const shown = examplesOf(folder.results);
    if (task?.draws)
      await addPictures(
        link.client,
        shown.flatMap((kind) => kind.shown),
      );
    const bars = barsFor(problems, { settings, origin }, options.model, run, task);
    return finish(folder, { model: subject.name, settings, ...bars }, shown);
  } finally {
    await link?.close();
    subject?.close?.();
    await unlock();
  }
}
