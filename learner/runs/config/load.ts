import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { parse } from 'smol-toml';
import { isTaskFile } from '../../../shared/environments/task.js';
import { messageOf, VerkError } from '../../../shared/errors.js';
import { suggestion } from '../../../shared/validation.js';
import { PACKAGE_ROOT } from '../../base/package-root.js';

/** A config as written, before it is checked. */
export type RawConfig = Record<string, unknown>;

const PRESETS = join(PACKAGE_ROOT, 'presets');

export function presetNames(): string[] {
  const files = readdirSync(PRESETS, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.toml'));
  return files.map((file) => file.slice(0, -'.toml'.length).replaceAll(sep, '/')).sort();
}

/** The first sentence of its opening comment. */
export const presetSummary = (name: string): string =>
  /^# (.*?\.)\s/.exec(readFileSync(join(PRESETS, `${name}.toml`), 'utf8'))?.[1] ?? '';

/** Windows editors and shells write a byte-order mark, or UTF-16. */
function decode(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

/** Reads a TOML file, or the preset of that name. */
export function loadConfig(source: string): RawConfig {
  if (isTaskFile(source)) {
    const remedy = `give a TOML config that has name = ${JSON.stringify(source)} under [env]; \`verk init\` writes one`;
    throw new VerkError('bad_config', `${source} is a task file; ${remedy}`);
  }
  const presets = presetNames();
  const path = presets.includes(source) ? join(PRESETS, `${source}.toml`) : source;
  if (!existsSync(path) || statSync(path).isDirectory()) {
    const hint = suggestion(source, presets) || `; the presets are ${presets.join(', ')}`;
    throw new VerkError('bad_config', `"${source}" is neither a preset nor a file${hint}`);
  }
  try {
    return parse(decode(readFileSync(path)));
  } catch (error) {
    throw new VerkError('bad_config', `${source}: ${messageOf(error).trim()}`);
  }
}

const isTable = (value: unknown): value is RawConfig =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A copy of `config` with the dotted `key` set. */
export function withSetting(config: RawConfig, key: string, value: unknown): RawConfig {
  const [head, ...rest] = key.split('.');
  if (rest.length === 0) return { ...config, [head]: value };
  const table = Object.hasOwn(config, head) ? config[head] : {};
  if (!isTable(table)) throw new VerkError('bad_config', `${key}: ${head} is a value, not a table`);
  return { ...config, [head]: withSetting(table, rest.join('.'), value) };
}

/** `config`, with what it leaves out taken from `defaults`, table by table. */
export function withDefaults(config: RawConfig, defaults: RawConfig): RawConfig {
  const merged = Object.entries(defaults).map(([key, value]) => [
    key,
    isTable(value) ? { ...value, ...(config[key] as RawConfig) } : (config[key] ?? value),
  ]);
  return { ...config, ...Object.fromEntries(merged) };
}

/** A TOML value; anything else is taken as a string, so that paths and names need no quotes. */
export function parseValue(text: string): unknown {
  try {
    const { value } = parse(`value = ${text}`);
    return value instanceof Date ? text : value;
  } catch {
    return text;
  }
}

export function splitAssignment(assignment: string, flag: string): [key: string, value: string] {
  const at = assignment.indexOf('=');
  if (at < 1) throw new VerkError('bad_config', `${flag} ${assignment}: write it as key=value`);
  return [assignment.slice(0, at).trim(), assignment.slice(at + 1)];
}

/** Assignments to a generator's options, each of which is named `env.NAME` or `NAME`. */
export const generatorOptionsIn = (set: string[]): RawConfig =>
  Object.fromEntries(
    set
      .map((each) => splitAssignment(each, '--set'))
      .map(([key, text]) => [key.replace(/^env\./, ''), parseValue(text)]),
  );

/** The command line's changes to a config. */
export interface Overrides {
  /** Replaces the config's environment, with its options. */
  env?: string;
  steps?: number;
  seed?: number;
  attempts?: number;
  estimator?: string;
  backend?: string;
  edge?: string;
  set?: string[];
}

export function withOverrides(
  config: RawConfig,
  { env, steps, seed, attempts, estimator, backend, edge, set = [] }: Overrides,
): RawConfig {
  const assigned = set.map((assignment) => splitAssignment(assignment, '--set'));
  const settings = [
    ...assigned.map(([key, text]) => [key, parseValue(text)] as const),
    ...Object.entries({ steps, seed, maxAttempts: attempts, estimator, backend, 'edge.url': edge }).filter(
      ([, value]) => value !== undefined,
    ),
  ];
  const isSame = env === undefined || (isTable(config.env) && config.env.name === env);
  const base: RawConfig = isSame ? config : { ...config, env: { name: env } };
  return settings.reduce((result, [key, value]) => withSetting(result, key, value), base);
}
