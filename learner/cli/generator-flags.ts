import { type Command, Option } from 'commander';

/** Picks the generator's options out of a command's flags. */
export type OptionsReader = (flags: Record<string, unknown>) => Record<string, unknown>;

export const flagOf = (name: string): string => `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;

/**
 * Gives `command` a flag for each option of each generator; their defaults and checks stay with the generators. They
 * are added only once it is the chosen command, so that other commands do not load the environments.
 */
export function addGeneratorFlags(program: Command, command: Command): OptionsReader {
  const names: string[] = [];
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
  return (flags) => Object.fromEntries(names.flatMap((name) => (name in flags ? [[name, flags[name]]] : [])));
}
