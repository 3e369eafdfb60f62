import { createHash } from 'node:crypto';
import {
  closeSync,
  cpSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { z } from 'zod';
import { messageOf } from '../../../shared/errors.js';
import { parseOrThrow } from '../../../shared/validation.js';
import { createAtomically, fillAtomically, PARTIAL, writeAndFlush, writeAtomically } from '../../base/durable-files.js';
import { FORMAT_VERSION } from './format.js';
import { stepName } from './samples.js';

// No generator state or data cursor is stored: both are functions of the seed and the step.
const progressSchema = z.object({
  step: z.int().min(0),
  optimiserSteps: z.int().min(0),
  /** Whether this step's evaluation is in the metrics. */
  evaluated: z.boolean(),
  /** Bytes of metrics.jsonl that belong to this checkpoint. */
  metricsLength: z.int().min(0),
  /** A hash of the problems read from files, which have to be the same when the run goes on. */
  dataHash: z.string().optional(),
  /** The version of the reading that gave those problems. Absent for the first. */
  reading: z.int().optional(),
});
export type Progress = z.infer<typeof progressSchema>;

const stateSchema = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  progress: progressSchema,
  /** The hash of each other file, and of `progress` as JSON. */
  sha256: z.record(z.string(), z.string()),
});

export interface Checkpoint {
  path: string;
  progress: Progress;
}

const STATE_FILE = 'state.json';

export const hashJson = (value: unknown): string => createHash('sha256').update(JSON.stringify(value)).digest('hex');

function hashFile(path: string): string {
  const hash = createHash('sha256');
  const buffer = Buffer.allocUnsafe(2 ** 20);
  const descriptor = openSync(path, 'r');
  try {
    for (let count = readSync(descriptor, buffer); count > 0; count = readSync(descriptor, buffer))
      hash.update(buffer.subarray(0, count));
  } finally {
    closeSync(descriptor);
  }
  return hash.digest('hex');
}

const folderIn = (run: string): string => join(run, 'checkpoints');

/** Newest first. */
export function checkpointPaths(run: string): string[] {
  const names = existsSync(folderIn(run)) ? readdirSync(folderIn(run)) : [];
  const steps = names.flatMap((name) => /^step-(\d+)$/.exec(name)?.[1] ?? []).map(Number);
  return steps.sort((a, b) => b - a).map((step) => join(folderIn(run), stepName(step)));
}

/** Renames first, so that a kill leaves no half-deleted checkpoint. */
function remove(path: string): void {
  renameSync(path, path + PARTIAL);
  rmSync(path + PARTIAL, { recursive: true });
}

/** The state of the checkpoint whose other files are in `folder`. */
function stateOf(folder: string, progress: Progress): string {
  const files = readdirSync(folder).filter((name) => /\.(safetensors|jsonl?)$/.test(name) && name !== STATE_FILE);
  const sha256 = Object.fromEntries(files.map((file) => [file, hashFile(join(folder, file))]));
  // Parsing puts the keys in the order in which they are read back, and hashed again.
  const ordered = progressSchema.parse(progress);
  const state = {
    formatVersion: FORMAT_VERSION,
    progress: ordered,
    sha256: { ...sha256, progress: hashJson(ordered) },
  };
  return `${JSON.stringify(state, null, 2)}\n`;
}

/** Gives `run` a checkpoint with the tensors of `source`. */
export function copyCheckpoint(
  source: Checkpoint,
  run: string,
  progress: Progress,
  filter?: (file: string) => boolean,
): void {
  createAtomically(join(folderIn(run), stepName(progress.step)), (folder) => {
    cpSync(source.path, folder, { recursive: true, filter });
    writeAndFlush(join(folder, STATE_FILE), stateOf(folder, progress));
  });
}

/** Has `write` fill a checkpoint whole or not at all, and only then drops the oldest. */
export async function saveCheckpoint(
  run: string,
  progress: Progress,
  keep: number,
  write: (folder: string) => Promise<void>,
): Promise<void> {
  const path = join(folderIn(run), stepName(progress.step));
  if (existsSync(path)) {
    // The tensors of a step never change; only its evaluation can have been added.
    writeAtomically(join(path, STATE_FILE), stateOf(path, progress));
  } else {
    await fillAtomically(path, async (folder) => {
      await write(folder);
      writeAndFlush(join(folder, STATE_FILE), stateOf(folder, progress));
    });
  }
  for (const name of readdirSync(folderIn(run))) {
    if (name.endsWith(PARTIAL)) rmSync(join(folderIn(run), name), { recursive: true });
  }
  checkpointPaths(run).slice(keep).forEach(remove);
}

function readProgress(path: string): Progress {
  const { progress, sha256 } = parseOrThrow(stateSchema, JSON.parse(readFileSync(join(path, STATE_FILE), 'utf8')));
  const { progress: progressHash, ...files } = sha256;
  if (hashJson(progress) !== progressHash) throw new Error(`${STATE_FILE} does not match its checksum`);
  for (const [file, hash] of Object.entries(files)) {
    if (hashFile(join(path, file)) !== hash) throw new Error(`${file} does not match its checksum`);
  }
  return progress;
}

/** The newest checkpoint that is whole. `onDamaged` hears of each newer one that is not. */
export function latestCheckpoint(run: string, onDamaged: (path: string, why: string) => void): Checkpoint | undefined {
  for (const path of checkpointPaths(run)) {
    try {
      return checkpointAt(path);
    } catch (error) {
      onDamaged(path, messageOf(error));
    }
  }
  return undefined;
}

/** Holds the checkpoint of the best evaluation. */
export const bestFolder = (run: string): string => join(run, 'best');

/** Holds the checkpoints of a warm start until RL has its first. */
export const warmStartFolder = (run: string): string => join(run, 'warm-start');

export const allCheckpointPaths = (run: string): string[] =>
  [run, bestFolder(run), warmStartFolder(run)].flatMap(checkpointPaths);

/** What only a resume needs. */
const FOR_RESUMING = /^(optimiser|reference|values)\.safetensors$|^next-batch\.jsonl$/;

/** Copies the weights of the checkpoint that was just saved, and only then drops the best before it. Safe to repeat. */
export function keepAsBest(run: string, progress: Progress): void {
  const [path, kept] = [run, bestFolder(run)].map((parent) => join(folderIn(parent), stepName(progress.step)));
  if (!existsSync(kept))
    copyCheckpoint({ path, progress }, bestFolder(run), progress, (file) => !FOR_RESUMING.test(basename(file)));
  for (const other of checkpointPaths(bestFolder(run))) if (other !== kept) remove(other);
}

/** The one checkpoint at `path`, which has to be whole. */
export function checkpointAt(path: string): Checkpoint {
  return { path, progress: readProgress(path) };
}

export const stepOf = (path: string): number => Number(basename(path).slice('step-'.length));

/** Moves a damaged checkpoint out of the way of the one that will replace it, without deleting it. */
export function setAside(path: string): string {
  const target = `${path}.damaged-${Date.now()}`;
  renameSync(path, target);
  return target;
}
