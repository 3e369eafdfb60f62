import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { messageOf, VerkError } from '../../shared/errors.js';
import { writeAtomically } from '../base/durable-files.js';
import { evaluationReport } from '../reports/evaluation-report.js';
import { counted } from '../reports/format.js';
import type { StoredEvaluation } from '../reports/overlay-report.js';
import { page } from '../reports/page.js';
import { FILES, readResults } from './folder.js';
import { examplesIn } from './stored-results.js';
import type { Summary } from './summary.js';

export const isEvalFolder = (folder: string): boolean => existsSync(join(folder, FILES.header));

/** A finished evaluation, to be shown beside runs. */
export function readEvaluation(folder: string): StoredEvaluation & Summary {
  const path = join(folder, FILES.summary);
  if (!existsSync(path)) throw new VerkError('bad_eval', `${folder} is an unfinished evaluation; repeat its command`);
  try {
    const summary: Summary = JSON.parse(readFileSync(path, 'utf8'));
    const description = `${summary.model} on ${counted(summary.problems, `${summary.settings.env} problem`)}`;
    return { ...summary, folder, description };
  } catch (error) {
    throw new VerkError('bad_eval', `${path} is damaged: ${messageOf(error)}`);
  }
}

/** Writes a finished evaluation's report from its files, and gives the path. */
export function writeEvaluationReport(folder: string, path = join(folder, FILES.report)): string {
  const own = join(folder, FILES.report);
  // The stored page has the pictures of a user's own task, which only its Worker could draw again.
  if (existsSync(own)) {
    if (resolve(path) !== resolve(own)) writeAtomically(path, readFileSync(own, 'utf8'));
    return path;
  }
  writeAtomically(path, page(evaluationReport(readEvaluation(folder), examplesIn(readResults(folder)))));
  return path;
}
