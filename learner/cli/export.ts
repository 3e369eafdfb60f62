import { readdirSync, rmdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { VerkError } from '../../shared/errors.js';
import { writeAndFlush } from '../base/durable-files.js';
import type { Codec } from '../model/codecs/codec.js';
import { jsonText } from '../model/pretrained/json-file.js';
import { copyChatFiles } from '../model/pretrained/model-files.js';
import { type Config, usesTinker } from '../runs/config/config.js';
import { SERVING_FILE, servingOf } from '../runs/config/serving.js';
import { claimEmptyFolder, readRunConfig } from '../runs/store/folder.js';
import { backendOption, bestOption } from './flags.js';

interface ExportOptions {
  out?: string;
  merge?: boolean;
  best?: boolean;
  backend?: Config['backend'];
}

interface Exported {
  kind: 'adapter' | 'model';
  step: number;
  codec: Codec;
  /** Set for an adapter that is in hosted Tinker's own layout. */
  needsCookbook?: boolean;
}

async function exportOwn(
  run: string,
  stored: Config,
  folder: string,
  { merge, best, backend }: ExportOptions,
): Promise<Exported> {
  const { loadPolicy } = await import('../trainers/tfjs/saved-policy.js');
  const { writeExport } = await import('../model/pretrained/export-folder.js');
  const { config, policy, codec, step } = await loadPolicy(stored, run, backend, console.error, { exact: true, best });
  return {
    kind: writeExport(folder, policy, { basePath: config.model.path, onHub: config.model, merge }),
    step,
    codec,
  };
}

async function exportFromServer(
  run: string,
  config: Config,
  folder: string,
  options: ExportOptions,
): Promise<Exported> {
  const { openSavedModel } = await import('../trainers/tinker/open.js');
  const { downloadAdapter } = await import('../trainers/tinker/adapter.js');
  const saved = await openSavedModel(run, config, options, console.error);
  const { session, step, codec } = saved;
  const { loadsInPeft } = await downloadAdapter(saved, config, folder).catch((error: unknown) => session.fail(error));
  await session.close();
  copyChatFiles(saved.folder, folder);
  return { kind: 'adapter', step, codec, needsCookbook: !loadsInPeft };
}

async function exportRun(run: string, options: ExportOptions): Promise<void> {
  const { out, merge } = options;
  const config = readRunConfig(run);
  if (config.lora.rank === 0 && merge) {
    throw new VerkError('bad_flag', `--merge: ${run} trained every weight, so it has no adapter to merge`);
  }
  if (usesTinker(config) && merge) {
    throw new VerkError(
      'bad_flag',
      "--merge: a Tinker server gives only the adapter; merge it with PEFT's merge_and_unload()",
    );
  }
  const folder = out ?? join(run, merge ? 'export-merged' : 'export');
  const unlock = await claimEmptyFolder(folder);
  try {
    const { kind, step, codec, needsCookbook } = await (usesTinker(config) ? exportFromServer : exportOwn)(
      run,
      config,
      folder,
      options,
    );
    // A server's replies do not show a tag that the template has opened, which the codec puts before a reply's text.
    const serving = { ...servingOf(config), opensReasoning: Boolean(codec.decode([])) };
    writeAndFlush(join(folder, SERVING_FILE), jsonText(serving));
    const loader = kind === 'adapter' ? 'peft.AutoPeftModelForCausalLM' : 'transformers.AutoModelForCausalLM';
    console.log(`Wrote the ${kind} of step ${step} to ${folder}`);
    const quoted = JSON.stringify(resolve(folder));
    console.log(
      needsCookbook
        ? `PEFT cannot load this model's adapter as it is. In Python, merge it: tinker_cookbook.weights.build_hf_model(` +
            `base_model=${JSON.stringify(config.model.name ?? config.model.path)}, adapter_path=${quoted}, output_path="merged")`
        : `In Python: ${loader}.from_pretrained(${quoted})`,
    );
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
    .addOption(bestOption())
    .addOption(backendOption())
    .action(exportRun);
}
