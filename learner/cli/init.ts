import { join } from 'node:path';
import type { Command } from 'commander';
import { initProject } from '../tasks/init.js';

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write a project to start from: a task, a config, a test and a Worker')
    .argument('<DIR>', 'its folder')
    .option('--python', 'write the task in Python (default: TypeScript)')
    .action((folder: string, { python = false }: { python?: boolean }) => {
      console.log(`Wrote ${initProject(folder, python).join(', ')}. ${join(folder, 'README.md')} says what to run.`);
    });
}
