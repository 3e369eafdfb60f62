import { existsSync, readdirSync, readFileSync, rmdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { z } from 'zod';
import { VerkError } from '../../shared/errors.js';
import { writeAndFlush } from '../base/durable-files.js';
import { ChatTemplate } from '../model/pretrained/chat-template.js';
import { jsonText, readOptionalJson } from '../model/pretrained/json-file.js';
import { replaceChatTemplate } from '../model/pretrained/model-files.js';
import { isPretrained } from '../runs/config/config.js';
import { generationSettings, modelfile } from '../runs/config/sampling-files.js';
import { SERVING_FILE, servingOf } from '../runs/config/serving.js';
import { claimEmptyFolder, readRunConfig, TOOL_TEMPLATE_FILE } from '../runs/store/folder.js';
import type { ExportOptions } from '../trainers/kind.js';
import { trainerKindOf } from '../trainers/kinds.js';
import { backendOption, bestOption } from './flags.js';

async function exportRun(run: string, options: ExportOptions & { out?: string; best?: boolean }): Promise<void> {
  const { out, merge, best } = options;
  const config = readRunConfig(run);
  if (config.lora.rank === 0 && merge) {
    throw new VerkError('bad_flag', `--merge: ${run} trained every weight, so it has no adapter to merge`);
  }
  const { cannotMerge, runtime } = trainerKindOf(config);
  if (merge && cannotMerge) throw new VerkError('bad_flag', `--merge: ${cannotMerge}`);
  const folder = out ?? join(run, merge ? 'export-merged' : 'export');
  const unlock = await claimEmptyFolder(folder);
  try {
    const { exportPolicy } = await runtime();
    const { kind, step, codec, advice } = await exportPolicy(
      { folder: run, config, best },
      folder,
      options,
      console.error,
    );
    const toolTemplate = join(run, TOOL_TEMPLATE_FILE);
    if (existsSync(toolTemplate)) replaceChatTemplate(folder, readFileSync(toolTemplate, 'utf8'));
    // A server's replies do not show a tag that the template has opened, which the codec puts before a reply's text.
    const serving = { ...servingOf(config), opensReasoning: Boolean(codec.decode([])) };
    writeAndFlush(join(folder, SERVING_FILE), jsonText(serving));
    if (kind === 'model' && isPretrained(config)) {
      const given = readOptionalJson(folder, 'generation_config.json', z.looseObject({}));
      // Without the model's own file, transformers takes the stop tokens from its config, which a new one would hide.
      if (given)
        writeAndFlush(join(folder, 'generation_config.json'), jsonText({ ...given, ...generationSettings(config) }));
      const system = new ChatTemplate(folder, config.model.templateArgs).defaultSystem();
      writeAndFlush(join(folder, 'Modelfile'), modelfile(config, system));
    }
    const loader = kind === 'adapter' ? 'peft.AutoPeftModelForCausalLM' : 'transformers.AutoModelForCausalLM';
    console.log(`Wrote the ${kind} of step ${step} to ${folder}`);
    console.log(advice ?? `In Python: ${loader}.from_pretrained(${JSON.stringify(resolve(folder))})`);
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
    .description("write a run's last or best checkpoint as a folder that PEFT or transformers loads")
    .argument('<DIR>', 'the run folder')
    .option('--out <DIR>', 'a new or empty folder (default: export or export-merged in the run folder)')
    .option('--merge', 'fold the adapter into the base weights and write a whole model')
    .addOption(bestOption())
    .addOption(backendOption())
    .action(exportRun);
}
