import type { Command } from 'commander';
import { presetNames, presetSummary } from '../runs/config/load.js';

export function addPresetsCommand(program: Command): void {
  program
    .command('presets')
    .description('list the configs that come with verk')
    .action(() => {
      const width = Math.max(...presetNames().map(({ length }) => length)) + 2;
      for (const name of presetNames()) console.log(name.padEnd(width) + presetSummary(name));
    });
}
