// The training problems that `data.screen` found wrong. A resumed run no longer has the weights that chose them.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Problem } from '../../../shared/environments/environment.js';
import { messageOf, VerkError } from '../../../shared/errors.js';
import { parseOrThrow } from '../../../shared/validation.js';
import { writeAtomically } from '../../base/durable-files.js';

/** The task's place in the run, and the problem's among that task's training problems. */
const placeSchema = z.object({ task: z.int().min(0), index: z.int().min(0) });
type Place = z.infer<typeof placeSchema>;

/** The problem is there for people to read, and makes the file data for another run. */
export type Screened = Place & { problem: Problem };

export const screenedFile = (run: string): string => join(run, 'screened.jsonl');

export const dropScreened = (run: string): void => rmSync(screenedFile(run), { force: true });

export function writeScreened(run: string, lines: Screened[]): void {
  writeAtomically(screenedFile(run), lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
}

export function readScreened(run: string): Place[] {
  try {
    const lines = readFileSync(screenedFile(run), 'utf8').split('\n');
    return lines.filter((line) => line.trim()).map((line) => parseOrThrow(placeSchema, JSON.parse(line)));
  } catch (error) {
    throw new VerkError('bad_run', `${screenedFile(run)}: ${messageOf(error)}`);
  }
}
