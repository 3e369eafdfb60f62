import { readdirSync, rmdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { VerkError } from '../../shared/errors.js';
import { writeAndFlush } from '../base/durable-files.js';
import { jsonText } from '../model/pretrained/json-file.js';
import type { Config } from '../runs/config/config.js';
import { SERVING_FILE, servingOf } from '../runs/config/serving.js';
import { claimEmptyFolder, readRunConfig } from '../runs/store/folder.js';
import { backendOption } from './flags.js';

interface ExportOptions {
  out?: string;
  merge?: boolean;
  backend?: Config['backend'];
}

async function exportRun(run: string, { out, merge, backend }: ExportOptions): Promise<void> {
  if (readRunConfig(run).lora.rank === 0 && merge) {
    throw new VerkError('bad_flag', `--merge: ${run} trained every weight, so it has no adapter to merge`);
  }
  const folder = out ?? join(run, merge ? 'export-merged' : 'export');
  const unlock = await claimEmptyFolder(folder);
  try {
    const { loadTrainedPolicy } = await import('../trainers/tfjs/saved-policy.js');
    const { writeExport } = await import('../model/pretrained/export-folder.js');
    const { config, policy, codec, step } = await loadTrainedPolicy(run, backend, console.error, { exact: true });
    const kind = writeExport(folder, policy, { basePath: config.model.path, onHub: config.model, merge });
    // A server's replies do not show a tag that the template has opened, which the codec puts before a reply's text.
    const serving = { ...servingOf(config), opensReasoning: Boolean(codec.decode([])) };
    writeAndFlush(join(folder, SERVING_FILE), jsonText(serving));
    const loader = kind === 'adapter' ? 'peft.AutoPeftModelForCausalLM' : 'transformers.AutoModelForCausalLM';
    console.log(`Wrote the ${kind} of step ${step} to ${folder}`);
    console.log(`In Python: ${loader}.from_pretrained(${JSON.stringify(resolve(folder))})`);
    console.log(`For a Worker: ${join(folder, SERVING_FILE)} has the run's wording, sampling, history and K`);
  } catch (error) {
    // The folder was empty, so all in it is this export's, and would stand in the way of the next try.
    for (const name of readdirSync(folder)) rmSync(join(folder, name));
    if (!out) rmdirSync(folder);
    throw error;
  } finally {
    await unlock();
  }
}

export function addExportCommand(program: Command): void {
  program
    .command('export')
    .description("write a run's last checkpoint as a folder that PEFT or transformers loads")
    .argument('<DIR>', 'the run folder')
    .option('--out <DIR>', 'a new or empty folder (default: export or export-merged in the run folder)')
    .option('--merge', 'fold the adapter into the base weights and write a whole model')
    .addOption(backendOption())
    .action(exportRun);
}
