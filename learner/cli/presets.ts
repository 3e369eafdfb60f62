import type { Command } from 'commander';
import { presetNames, presetSummary } from '../runs/config/load.js';

export function addPresetsCommand(program: Command): void {
  program
    .command('presets')
    .description('list the configs that come with verk')
    .action(() => presetNames().forEach((name) => console.log(name.padEnd(19) + presetSummary(name))));
}
