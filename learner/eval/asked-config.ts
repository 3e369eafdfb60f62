// The config that an evaluation takes its defaults from: a run's or a file's, as `--set` changes it.
import type { Note } from '../base/note.js';
import type { Config } from '../runs/config/config.js';
import {
  generatorOptionsIn,
  loadConfig,
  type RawConfig,
  splitAssignment,
  withDefaults,
  withOverrides,
} from '../runs/config/load.js';
import { configSchema } from '../runs/config/schema.js';
import { resolveConfig, settleConfig } from '../runs/config/settle.js';
import { withEarlierRun } from '../runs/earlier-run.js';
import { runIn } from '../runs/store/folder.js';
import { isOwnTask, withTask } from '../tasks/own-task.js';
import { assertOption, type EvalOptions } from './plan.js';

/** What a run's weights mean rests on these. */
const OF_WEIGHTS = /^(lora\.|model\.(bytes|width|layers|heads)|trainer\.kind)/;

const keyOf = (assignment: string): string => splitAssignment(assignment, '--set')[0];
const isBareSetting = (key: string): boolean => Object.hasOwn(configSchema.shape, key);

async function hasOwnGenerator({ env, edge }: EvalOptions, raw: RawConfig | undefined): Promise<boolean> {
  const name = env ?? (raw?.env as Config['env'] | undefined)?.name;
  if (name === undefined || !isOwnTask(name, edge)) return false;
  return withTask({ env: name, trial: false }, edge, async ({ generates }) => generates);
}

/**
 * A generator's option is `env.NAME`, as in a config, or `NAME` alone. A generator of the user's own may have an option
 * with a setting's name, such as `steps`, so there a name alone is always an option.
 */
async function sortAssignments(
  asked: EvalOptions,
  raw: RawConfig | undefined,
): Promise<{ settings: string[]; options: Record<string, unknown> }> {
  const { set = [] } = asked;
  const takesAll = set.map(keyOf).some(isBareSetting) && (await hasOwnGenerator(asked, raw));
  const isOption = (key: string): boolean =>
    key.startsWith('env.') || !isBareSetting(key.split('.')[0]) || (takesAll && isBareSetting(key));
  assertOption(!set.map(keyOf).includes('env.name'), '--set env.name: give the task as --env');
  return {
    settings: set.filter((each) => !isOption(keyOf(each))),
    options: generatorOptionsIn(set.filter((each) => isOption(keyOf(each)))),
  };
}

/** With `--data`, a language model's config needs no files of its own. */
function withData(raw: RawConfig, data: string | undefined): RawConfig {
  const takesFiles = raw.tasks === undefined && (raw.model as RawConfig | undefined)?.path !== undefined;
  return data !== undefined && takesFiles ? withDefaults(raw, { data: { train: data, test: data } }) : raw;
}

export async function askedConfig(
  asked: EvalOptions,
  note: Note,
): Promise<{ config?: Config; envOptions: Record<string, unknown> }> {
  assertOption(
    asked.config === undefined || !runIn(asked.config),
    `${asked.config} is a run folder; evaluate it with --model ${asked.config}`,
  );
  const run = asked.config === undefined ? runIn(asked.model) : undefined;
  const raw = asked.config === undefined ? run && { ...run } : loadConfig(asked.config);
  const { settings: set, options } = await sortAssignments(asked, raw);
  const envOptions = { ...options, ...asked.envOptions };
  if (raw === undefined) {
    assertOption(set.length === 0, `--set ${set[0]}: only a config or a run has settings; see \`verk eval --help\``);
    return { envOptions };
  }
  const changed = withOverrides(raw, { set });
  if (!run) return { config: await settleConfig(withEarlierRun(withData(changed, asked.data), note)), envOptions };
  const fixed = set.map(keyOf).find((key) => OF_WEIGHTS.test(key));
  assertOption(fixed === undefined, `--set ${fixed}: the run's weights fit no other`);
  return { config: set.length > 0 ? resolveConfig(changed) : run, envOptions };
}
