import { createWriteStream, existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { ProblemSource } from '../../shared/environments/generate.js';
import { VerkError } from '../../shared/errors.js';
import { namingFile } from '../base/durable-files.js';

const DEFAULT_COUNTS = { train: 10_000, test: 1000 } as const;

export interface SplitsRequest {
  seed: number;
  /** A count that is not given is the default, or all that exist if those are fewer. */
  counts: { train?: number; test?: number };
  out: string;
  allowRepeats?: boolean;
  force?: boolean;
}

export type Source = Pick<ProblemSource, 'problems' | 'population'>;

/** `count` is the most that will be taken. */
type Open = (split: WrittenSplit['split'], count: number) => Promise<Source>;

export interface WrittenSplit {
  split: 'train' | 'test';
  path: string;
  count: number;
  population: number;
}

function* lines({ problems }: Source, count: number): Generator<string> {
  for (let written = 0; written < count; written++) yield `${JSON.stringify(problems.next().value)}\n`;
}

async function plan(
  request: SplitsRequest,
  split: WrittenSplit['split'],
  open: Open,
): Promise<WrittenSplit & { source: Source }> {
  const source = await open(split, request.counts[split] ?? DEFAULT_COUNTS[split]);
  const { population } = source;
  const count = request.counts[split] ?? Math.min(DEFAULT_COUNTS[split], population);
  if (count > population && !request.allowRepeats) {
    throw new VerkError(
      'too_few_problems',
      `--${split} ${count}: only ${population} distinct ${split} problems exist with these options; ` +
        'ask for fewer, make the problems larger, or pass --allow-repeats',
    );
  }
  return { split, path: join(request.out, `${split}.jsonl`), count, population, source };
}

/** Writes `train.jsonl` and `test.jsonl`, which share no problem. Neither appears until both are complete. */
export async function writeSplits(request: SplitsRequest, open: Open): Promise<WrittenSplit[]> {
  const asked = (['train', 'test'] as const).filter((split) => request.counts[split] !== 0);
  const splits = await Promise.all(asked.map((split) => plan(request, split, open)));
  if (splits.length === 0) throw new VerkError('invalid_option', '--train and --test are both 0: nothing to write');
  const taken = splits.find(({ path }) => existsSync(path));
  if (taken && !request.force) {
    throw new VerkError('file_exists', `${taken.path} exists; choose another --out, or pass --force to replace it`);
  }

  await mkdir(request.out, { recursive: true });
  const draft = (path: string): string => `${path}.${process.pid}.partial`;
  try {
    for (const { source, count, path } of splits) {
      await pipeline(lines(source, count), createWriteStream(draft(path))).catch((error: unknown) =>
        Promise.reject(namingFile(path, error)),
      );
    }
    for (const { path } of splits) await rename(draft(path), path);
  } finally {
    for (const { path } of splits) await rm(draft(path), { force: true });
  }
  return splits.map(({ source, ...written }) => written);
}
