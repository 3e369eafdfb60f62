import { type Command, Option } from 'commander';
import { parseValue, splitAssignment } from '../runs/config/load.js';
import { collect } from './flags.js';

/** Picks the generator's options out of a command's flags. */
export type OptionsReader = (flags: Record<string, unknown>) => Record<string, unknown>;

export const flagOf = (name: string): string => `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;

/**
 * Gives `command` a flag for each option of each generator; their defaults and checks stay with the generators. They
 * are added only once it is the chosen command, so that other commands do not load the environments.
 * `--set` does the same for a task file, whose options are not known yet.
 */
export function addGeneratorFlags(program: Command, command: Command): OptionsReader {
  const names: string[] = [];
  command.option('--set <option=value>', "an option of the task's generator; may be repeated", collect);
  program.hook('preSubcommand', async (_program, chosen) => {
    if (chosen !== command) return;
    const { environments } = await import('../../shared/environments/registry.js');
    const { fieldsOf, typedValue } = await import('../../shared/rows/fields.js');
    for (const { name: env, generator } of environments) {
      for (const field of generator ? fieldsOf(generator.optionsSchema) : []) {
        if (names.includes(field.name)) continue;
        names.push(field.name);
        const flag = flagOf(field.name);
        const fallback = field.default === undefined ? '' : ` (default: ${String(field.default)})`;
        const help = (field.description ?? '') + fallback;
        const options = field.types.includes('boolean')
          ? [new Option(flag, help), new Option(`--no${flag.slice(1)}`, 'Switch it off.')]
          : [new Option(`${flag} <value>`, help).argParser((text) => typedValue(field, text) ?? text)];
        for (const option of options) command.addOption(option.helpGroup(`Generated ${env} problems:`));
      }
    }
  });
  return (flags) => {
    const assigned = ((flags.set ?? []) as string[]).map((assignment) => splitAssignment(assignment, '--set'));
    return Object.fromEntries([
      ...assigned.map(([name, text]) => [name, parseValue(text)]),
      ...names.flatMap((name) => (name in flags ? [[name, flags[name]]] : [])),
    ]);
  };
}
