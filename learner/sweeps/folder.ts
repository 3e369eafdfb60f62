import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { messageOf, VerkError } from '../../shared/errors.js';
import { ESTIMATOR_NAMES } from '../../shared/estimators/estimators.js';
import { parseOrThrow } from '../../shared/validation.js';
import { PARTIAL, writeAtomically } from '../base/durable-files.js';
import { lockFolder, type Unlock } from '../base/folder-lock.js';
import { differences } from '../reports/flatten.js';
import { isLaterDefault } from '../runs/config/defaults.js';
import { assignmentsOf, shortHash, type Sweep, sweepSchema } from './sweep.js';

const SWEEP_FILE = 'sweep.json';
const SWEEP_FORMAT = 1;

const fileSchema = sweepSchema.extend({ formatVersion: z.literal(SWEEP_FORMAT) });

export const isSweepFolder = (folder: string): boolean => existsSync(join(folder, SWEEP_FILE));
export const runFolder = (folder: string, name: string): string => join(folder, 'runs', name);
export const logPath = (folder: string, name: string): string => join(folder, 'logs', `${name}.log`);

const without = <T>(value: T, isDropped: typeof isLaterDefault): T =>
  JSON.parse(JSON.stringify(value, (key, part: unknown) => (isDropped(key, part) ? undefined : part))) as T;

/** Named by what the sweep computes, so that the same command finds it again. */
export function defaultFolder({ name, variants }: Sweep): string {
  return join('runs', `compare-${name}-${shortHash(without(variants, isLaterDefault))}`);
}

export function readSweep(folder: string): Sweep {
  const path = join(folder, SWEEP_FILE);
  try {
    const { formatVersion, ...sweep } = parseOrThrow(fileSchema, JSON.parse(readFileSync(path, 'utf8')));
    return sweep;
  } catch (error) {
    throw new VerkError('bad_sweep', `${path}: ${messageOf(error)}`);
  }
}

export function writeSweep(folder: string, sweep: Sweep): void {
  writeAtomically(join(folder, SWEEP_FILE), `${JSON.stringify({ formatVersion: SWEEP_FORMAT, ...sweep }, null, 2)}\n`);
}

function firstChange(stored: Sweep, asked: Sweep): string | undefined {
  const [had, has] = [stored, asked].map(
    ({ variants }) => variants.map((variant) => assignmentsOf(variant).join(' ')).join(', ') || 'nothing',
  );
  if (had !== has) return `it varies ${had}, not ${has}`;
  // A sweep from before a setting existed goes on without it.
  const changes = stored.variants.flatMap(({ config }, index) => {
    const isNew = (key: string, value: unknown): boolean =>
      isLaterDefault(key, value) && !(key in { ...config, ...config.update, ...config.data });
    return differences([config, without(asked.variants[index].config, isNew)]);
  });
  return changes.map(([key, [was, is]]) => `its ${key} is ${was}, not ${is}`).at(0);
}

/** A sweep only grows: leaving seeds out of a later command must not take them out of the means. */
export function extendSweep(stored: Sweep, asked: Sweep, folder: string): Sweep {
  const change = firstChange(stored, asked);
  if (change) throw new VerkError('sweep_changed', `${folder} holds another sweep: ${change}; choose another --out`);
  return {
    ...stored,
    estimators: ESTIMATOR_NAMES.filter((name) => [...stored.estimators, ...asked.estimators].includes(name)),
    control: stored.control || asked.control,
    seeds: Math.max(stored.seeds, asked.seeds),
    thresholds: asked.thresholds.length > 0 ? asked.thresholds : stored.thresholds,
  };
}

/** Locks a folder that is new, empty or this sweep's own, and records the sweep in it. */
export async function openSweep(folder: string, asked: Sweep): Promise<{ sweep: Sweep; unlock: Unlock }> {
  mkdirSync(folder, { recursive: true });
  const unlock = await lockFolder(folder);
  try {
    if (!isSweepFolder(folder) && readdirSync(folder).some((name) => name !== SWEEP_FILE + PARTIAL)) {
      throw new VerkError('folder_used', `${folder} is not empty and holds no sweep; choose another --out`);
    }
    const sweep = isSweepFolder(folder) ? extendSweep(readSweep(folder), asked, folder) : asked;
    writeSweep(folder, sweep);
    return { sweep, unlock };
  } catch (error) {
    await unlock();
    throw error;
  }
}
