import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, VerkError } from '../../shared/errors.js';
import { counted } from '../reports/format.js';
import type { StoredEvaluation } from '../reports/overlay-report.js';
import { FILES } from './folder.js';
import type { Summary } from './summary.js';

export const isEvalFolder = (folder: string): boolean => existsSync(join(folder, FILES.header));

/** A finished evaluation, to be shown beside runs. */
export function readEvaluation(folder: string): StoredEvaluation {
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
