import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { messageOf, VerkError } from '../../shared/errors.js';
import { promptsSchema, withLiteralFeedback } from '../../shared/schemas/wording.js';
import { parseOrThrow } from '../../shared/validation.js';
import { VERSION } from '../../shared/version.js';
import { createAtomically, PARTIAL, writeAtomically } from '../base/durable-files.js';
import { differences } from '../reports/flatten.js';
import { readWholeLines, writeJsonLines } from './json-lines.js';
import { isFinal, type ProblemResult } from './result.js';
import { resultLine, resultLineSchema, trajectoryLines } from './stored-results.js';

export const FILES = {
  header: 'eval.json',
  results: 'results.jsonl',
  trajectories: 'trajectories.jsonl',
  summary: 'summary.json',
  report: 'report.html',
} as const;

const FORMAT_VERSION = 1;
const headerSchema = z.looseObject({
  formatVersion: z.literal(FORMAT_VERSION),
  verk: z.string(),
  prompts: promptsSchema,
});

function parsed<T>(schema: z.ZodType<T>, text: string, where: string): T {
  try {
    return parseOrThrow(schema, JSON.parse(text));
  } catch (error) {
    throw new VerkError('bad_eval', `${where} is damaged: ${messageOf(error)}`);
  }
}

export function readResults(folder: string): ProblemResult[] {
  const path = join(folder, FILES.results);
  const lines = existsSync(path) ? readWholeLines(path) : [];
  return lines.map((line, at) => parsed(resultLineSchema, line, `line ${at + 1} of ${path}`));
}

/** Refuses a folder that holds anything but an evaluation. */
export function checkFolder(path: string): void {
  const names = readdirSync(path);
  if (names.includes(FILES.header) || names.every((name) => name === FILES.header + PARTIAL)) return;
  throw new VerkError('folder_used', `${path} is not empty and holds no evaluation; choose another --out`);
}

/** An evaluation on disk, in a locked folder. results.jsonl is the record, and the other files are made from it. */
export class EvalFolder {
  private readonly byIndex = new Map<number, ProblemResult>();

  /** `identity` is all that decides the results. Results that were made with another are never added to. */
  constructor(
    readonly path: string,
    identity: object,
  ) {
    for (const result of readResults(path)) this.byIndex.set(result.index, result);
    const hasAttempts = this.results.some(({ trajectories }) =>
      trajectories.some(({ attempts }) => attempts.length > 0),
    );
    if (hasAttempts || existsSync(this.file('summary'))) {
      this.checkIdentity(identity);
      this.rewrite();
      return;
    }
    // Without an attempt there is nothing to lose, and a corrected command should not need a new folder.
    this.byIndex.clear();
    for (const name of ['trajectories', 'results'] as const) rmSync(this.file(name), { force: true });
    const header = { formatVersion: FORMAT_VERSION, verk: VERSION, ...identity };
    writeAtomically(this.file('header'), `${JSON.stringify(header, null, 2)}\n`);
  }

  /** In the problems' order. */
  get results(): ProblemResult[] {
    return [...this.byIndex.values()].sort((a, b) => a.index - b.index);
  }

  file(name: keyof typeof FILES): string {
    return join(this.path, FILES[name]);
  }

  isDone(index: number): boolean {
    const result = this.byIndex.get(index);
    return result !== undefined && isFinal(result);
  }

  add(results: ProblemResult[]): void {
    writeJsonLines(this.file('results'), results.map(resultLine), 'a');
    for (const result of results) this.byIndex.set(result.index, result);
    // A problem that will be tried again would come twice.
    writeJsonLines(this.file('trajectories'), results.filter(isFinal).flatMap(trajectoryLines), 'a');
  }

  /** Puts both files in order, with each problem once. Unfinished problems join trajectories.jsonl only at the end. */
  rewrite({ atEnd = false } = {}): void {
    const { results } = this;
    const lines = results.filter((result) => atEnd || isFinal(result)).flatMap(trajectoryLines);
    createAtomically(this.file('results'), (path) => writeJsonLines(path, results.map(resultLine), 'w'));
    createAtomically(this.file('trajectories'), (path) => writeJsonLines(path, lines, 'w'));
  }

  private checkIdentity(identity: object): void {
    const path = this.file('header');
    const { formatVersion, verk, ...before } = parsed(headerSchema, readFileSync(path, 'utf8'), path);
    const prompts = withLiteralFeedback(before.prompts, 'stored');
    const changed = differences([{ ...before, prompts }, identity]).map(
      ([key, [was, now]]) => `${key} was ${was} and is now ${now}`,
    );
    if (changed.length === 0) return;
    const advice = 'Repeat its command to go on with it, or choose another --out';
    throw new VerkError('folder_used', `${this.path} holds another evaluation: ${changed.join('; ')}. ${advice}`);
  }
}
