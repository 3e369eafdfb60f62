// Why a run died, if going on with it would only repeat that.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { writeAtomically } from '../../base/durable-files.js';

export const FAILURE_FILE = 'failure.json';

export interface Failure {
  code: 'non_finite';
  message: string;
}

export const writeFailure = (run: string, failure: Failure): void =>
  writeAtomically(join(run, FAILURE_FILE), `${JSON.stringify(failure)}\n`);

export const clearFailure = (run: string): void => rmSync(join(run, FAILURE_FILE), { force: true });

export function readFailure(run: string): Failure | undefined {
  const path = join(run, FAILURE_FILE);
  return existsSync(path) ? (JSON.parse(readFileSync(path, 'utf8')) as Failure) : undefined;
}
