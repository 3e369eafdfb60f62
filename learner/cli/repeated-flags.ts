import type { Command } from 'commander';
import { VerkError } from '../../shared/errors.js';

/** What a command works on. Someone who gives two of these wants both, so the last must not just win. */
const INPUTS = ['env', 'data', 'model', 'url'];

/** Commander keeps only the last value of a flag that is given twice, and says nothing. */
export function checkRepeatedFlags(command: Command): void {
  for (const option of command.options) {
    if (!option.required || option.variadic) continue;
    const name = option.name();
    let earlier: string | undefined;
    command.on(`option:${name}`, (value: string) => {
      // A flag that may be repeated collects its values in a list or a table.
      const isReplaced =
        earlier !== undefined &&
        earlier !== value &&
        typeof command.getOptionValue(option.attributeName()) !== 'object';
      if (isReplaced && INPUTS.includes(name)) {
        throw new VerkError(
          'invalid_option',
          `--${name}: ${command.name()} takes one, but got ${earlier} and ${value}`,
        );
      }
      if (isReplaced) console.error(`Warning: --${name} is given twice, and ${value} replaces ${earlier}.`);
      earlier = value;
    });
  }
}
