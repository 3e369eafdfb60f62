// A checkpoint of a Tinker run holds only the paths of weights that the server keeps.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { parseOrThrow } from '../../../shared/validation.js';
import { writeAndFlush } from '../../base/durable-files.js';
import { jsonText } from '../../model/pretrained/json-file.js';
import { allCheckpointPaths } from '../../runs/store/checkpoints.js';

const FILE = 'tinker.json';

/** Without a `reference`, that is the base model. */
const savedSchema = z.object({ policy: z.string(), reference: z.string().optional() });
export type SavedWeights = z.infer<typeof savedSchema>;

export const writeSaved = (checkpoint: string, saved: SavedWeights): void =>
  writeAndFlush(join(checkpoint, FILE), jsonText(saved));

export function readSaved(checkpoint: string): SavedWeights {
  const path = join(checkpoint, FILE);
  return parseOrThrow(savedSchema, JSON.parse(readFileSync(path, 'utf8')), { code: 'bad_run', prefix: `${path}: ` });
}

/** The weights that any checkpoint of the run still names. */
export const namedIn = (run: string): string[] =>
  allCheckpointPaths(run).flatMap((path) => (existsSync(join(path, FILE)) ? Object.values(readSaved(path)) : []));
