import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { messageOf, VerkError } from '../../../shared/errors.js';
import { parseOrThrow } from '../../../shared/validation.js';
import { VERSION } from '../../../shared/version.js';
import { PARTIAL, writeAtomically } from '../../base/durable-files.js';
import { lockFolder, type Unlock } from '../../base/folder-lock.js';
import type { Config } from '../config/config.js';
import { resolveConfig } from '../config/settle.js';
import { FORMAT_VERSION } from './format.js';

export const CONFIG_FILE = 'config.json';
export const REPORT_FILE = 'report.html';
/** Present if the run met tools, and had to render them with another template than the model's own. */
export const TOOL_TEMPLATE_FILE = 'tool-template.jinja';

const headerSchema = z.looseObject({ formatVersion: z.int().min(1), versions: z.record(z.string(), z.string()) });

export function writeRunConfig(folder: string, config: Config, backendVersions: Record<string, string> = {}): void {
  const versions = { verk: VERSION, node: process.versions.node, ...backendVersions };
  const text = JSON.stringify({ formatVersion: FORMAT_VERSION, versions, ...config }, null, 2);
  writeAtomically(join(folder, CONFIG_FILE), `${text}\n`);
}

export function readRunConfig(folder: string): Config {
  const path = join(folder, CONFIG_FILE);
  if (!existsSync(path)) {
    throw new VerkError(
      'not_a_run',
      `${folder} is not a run folder: it has no ${CONFIG_FILE}. \`verk train\` starts one`,
    );
  }
  try {
    const { formatVersion, versions, ...config } = parseOrThrow(headerSchema, JSON.parse(readFileSync(path, 'utf8')));
    if (formatVersion <= FORMAT_VERSION) return resolveConfig(config);
    throw new Error(`verk ${versions.verk} wrote format ${formatVersion}; this one reads up to ${FORMAT_VERSION}`);
  } catch (error) {
    throw new VerkError('bad_run', `${path}: ${messageOf(error)}`);
  }
}

/** Makes and locks a folder for new results. A used one is refused, with `advice`. */
export async function claimEmptyFolder(folder: string, advice = 'choose another --out'): Promise<Unlock> {
  mkdirSync(folder, { recursive: true });
  const unlock = await lockFolder(folder);
  if (readdirSync(folder).every((name) => name === CONFIG_FILE + PARTIAL)) return unlock;
  await unlock();
  throw new VerkError('folder_used', `${folder} already exists and is not empty; ${advice}`);
}

/** Makes a folder in `runs/` that no earlier or concurrent run has. */
export function newRunFolder(name: string): string {
  const stem = join(
    'runs',
    `${name}-${new Date()
      .toISOString()
      .replace(/[-:]|\..*/g, '')
      .replace('T', '-')}`,
  );
  for (let copy = 1; ; copy++) {
    const folder = copy === 1 ? stem : `${stem}-${copy}`;
    if (!existsSync(folder) && mkdirSync(folder, { recursive: true }) !== undefined) return folder;
  }
}

/** The config of the run in `folder`, if it holds one. A run and a Hugging Face model both have a config.json. */
export function runIn(folder: string | undefined): Config | undefined {
  if (folder === undefined || !existsSync(join(folder, CONFIG_FILE))) return undefined;
  return readFileSync(join(folder, CONFIG_FILE), 'utf8').includes('"formatVersion"')
    ? readRunConfig(folder)
    : undefined;
}
