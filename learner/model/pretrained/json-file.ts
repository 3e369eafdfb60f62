import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { z } from 'zod';
import { messageOf, VerkError } from '../../../shared/errors.js';
import { parseOrThrow } from '../../../shared/validation.js';

export const badModel = (path: string, why: string): VerkError => new VerkError('bad_model', `${path}: ${why}`);

export function readOptionalJson<T>(folder: string, name: string, schema: z.ZodType<T>): T | undefined {
  if (!existsSync(folder) || !statSync(folder).isDirectory()) {
    throw badModel(folder, 'no such folder; give a Hugging Face model folder, or a name on the hub as owner/name');
  }
  const path = join(folder, name);
  if (!existsSync(path)) return undefined;
  const text = readFileSync(path, 'utf8');
  if (text.startsWith('version https://git-lfs')) throw badModel(path, 'this is a Git LFS pointer; run `git lfs pull`');
  try {
    return parseOrThrow(schema, JSON.parse(text));
  } catch (error) {
    throw badModel(path, messageOf(error));
  }
}

export function readJson<T>(folder: string, name: string, schema: z.ZodType<T>): T {
  const value = readOptionalJson(folder, name, schema);
  if (value !== undefined) return value;
  const isAdapter = existsSync(join(folder, 'adapter_config.json'));
  throw badModel(folder, `it has no ${name}${isAdapter ? '; it is an adapter, so merge it into its base first' : ''}`);
}

export const jsonText = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;
