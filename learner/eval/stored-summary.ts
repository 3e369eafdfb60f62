import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, VerkError } from '../../shared/errors.js';
import { counted } from '../reports/format.js';
import type { Evaluation } from '../reports/overlay-report.js';
import { FILES } from './folder.js';
import type { Summary } from './summary.js';

export const isEvalFolder = (folder: string): boolean => existsSync(join(folder, FILES.header));

/** A finished evaluation, to be shown beside runs. */
export function readEvaluation(folder: string): Evaluation {
  const path = join(folder, FILES.summary);
  if (!existsSync(path)) throw new VerkError('bad_eval', `${folder} is an unfinished evaluation; repeat its command`);
  try {
    const { verAtK, passAtK, attemptSuccess, model, settings, problems, ...rest }: Summary = JSON.parse(
      readFileSync(path, 'utf8'),
    );
    return {
      ...rest,
      ...{
        folder,
        maxAttempts: settings.maxAttempts,
        subject: `${model} on ${counted(problems, `${settings.env} problem`)}`,
      },
      ...{ verAtK: verAtK?.value ?? null, verAtKInterval: verAtK?.interval ?? null, passAtK: passAtK?.value },
      attemptSuccess: attemptSuccess.map((estimate) => estimate?.value ?? null),
    };
  } catch (error) {
    throw new VerkError('bad_eval', `${path} is damaged: ${messageOf(error)}`);
  }
}
