import { mkdirSync } from 'node:fs';
import pLimit from 'p-limit';
import { VerkError } from '../../shared/errors.js';
import { deriveSeed } from '../../shared/random.js';
import { allOrNone } from '../base/all-or-none.js';
import { writeAtomically } from '../base/durable-files.js';
import { lockFolder } from '../base/folder-lock.js';
import { showFirst } from '../data/problems.js';
import { evaluationReport } from '../reports/evaluation-report.js';
import { page } from '../reports/page.js';
import type { Examples } from '../reports/trajectory/examples.js';
import { hashJson } from '../runs/store/checkpoints.js';
import { checkVerifierFaults } from '../tasks/frequent-faults.js';
import { barsFor } from './bars.js';
import { checkFolder, EvalFolder } from './folder.js';
import { type Batch, measure, pendingBatches } from './measure.js';
import { type Opened, type PolicyContext, type Prepared, prepareEvaluation, withPolicy } from './open-evaluation.js';
import { addPictures } from './pictures.js';
import type { EvalOptions, EvalSettings } from './plan.js';
import type { PairedTrajectory, ProblemResult } from './result.js';
import { examplesIn } from './stored-results.js';
import { summarise, type Summary } from './summary.js';

export interface EvalContext extends PolicyContext {
  /** Called at the start, and whenever more problems are on disk. */
  progress(done: number, total: number): void;
}

async function measureAll(
  { transport, policy, problems, rows }: Opened,
  settings: EvalSettings,
  out: string,
  { note, progress, signal }: EvalContext,
): Promise<EvalFolder> {
  const problemSet = { count: problems.length, sha256: hashJson(problems).slice(0, 16) };
  const folder = new EvalFolder(out, { model: policy.identity, ...settings, problems: problemSet });
  let done = problems.filter((_, index) => folder.isDone(index)).length;
  if (done > 0) note(`Resuming: ${done} of ${problems.length} problems are done.`);
  progress(done, problems.length);

  const size = Math.max(1, Math.floor(policy.batchTrajectories / settings.samples));
  const seeds = { retries: deriveSeed(settings.seed, 'ver@k'), fresh: deriveSeed(settings.seed, 'pass@k') };
  const played: PairedTrajectory[] = [];
  const work = async (batch: Batch): Promise<void> => {
    const { results } = await measure({ transport, sampler: policy.sampler }, batch, settings, {
      seeds,
      readsText: policy.readsText,
    });
    played.push(...results.flatMap(({ trajectories }) => trajectories));
    checkVerifierFaults(played, problems.length * settings.samples);
    folder.add(results.map((result) => ({ ...result, ...rows?.get(problems[result.index]) })));
    done += batch.problems.length;
    progress(done, problems.length);
  };
  const batches = pendingBatches(problems, (index) => folder.isDone(index), size);
  await allOrNone(batches, pLimit(policy.parallelCalls), work, signal);
  return folder;
}

async function examplesOf(
  results: ProblemResult[],
  { transport }: Opened,
  { task, settings }: Prepared,
): Promise<Examples[]> {
  const examples = examplesIn(results);
  const shown = examples.flatMap((kind) => kind.shown);
  if (task?.draws) await addPictures(transport.client, shown, settings.prompts.reasoningTags);
  return examples;
}

/** Takes the evaluation in `options.out` from wherever it stands, even from nothing, to its report. */
export async function evaluate(options: EvalOptions & { out: string }, context: EvalContext): Promise<Summary> {
  const { out } = options;
  const prepared = await prepareEvaluation(options, context);
  const { settings, run, task } = prepared;
  mkdirSync(out, { recursive: true });
  const unlock = await lockFolder(out);
  try {
    checkFolder(out);
    return await withPolicy(prepared, options, context, async (opened) => {
      const { transport, policy, problems } = opened;
      if (prepared.fromFile) await showFirst(transport.client, problems, settings.prompts, context.note);
      const folder = await measureAll(opened, settings, out, context);
      const { results } = folder;
      const examples = await examplesOf(results, opened, prepared);
      const summary: Summary = {
        model: policy.name,
        settings,
        ...summarise(results, settings.maxAttempts, opened),
        ...barsFor(problems, prepared, options.config === undefined ? options.model : undefined, run, task),
        ...(policy.caveats && { isFromServer: true, serverCaveats: [...policy.caveats].sort() }),
      };
      folder.rewrite({ atEnd: true });
      if (summary.trajectories === 0) {
        throw new VerkError('no_verdicts', `no trajectory got a verdict: ${Object.values(summary.errors)[0].example}`);
      }
      writeAtomically(folder.file('summary'), `${JSON.stringify(summary, null, 2)}\n`);
      writeAtomically(folder.file('report'), page(evaluationReport(summary, examples)));
      return summary;
    });
  } finally {
    await unlock();
  }
}
