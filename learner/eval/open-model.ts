import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Note } from '../base/note.js';
import { readsText } from '../runs/config/config.js';
import type { OpenPolicy, PolicyOptions } from '../trainers/kind.js';
import { goesToTorch } from '../trainers/fall-back.js';
import { trainerKindOf } from '../trainers/kinds.js';
import { assertOption, type EvalOptions } from './plan.js';
import { type ModelSource, nameOf, type Policy } from './policy.js';

async function openPolicy({ folder, config }: ModelSource, options: EvalOptions, note: Note): Promise<OpenPolicy> {
  if (config) {
    const runtime = await trainerKindOf(config).runtime();
    return runtime.openPolicy({ folder, config, best: options.best }, options, note);
  }
  try {
    return await (await import('../trainers/tfjs/local-model.js')).openModelFolder(folder ?? '', options, note);
  } catch (error) {
    if (!(await goesToTorch(error))) throw error;
    return (await import('../trainers/torch/policy.js')).openModelFolder(folder ?? '', options, note);
  }
}

/** TensorFlow is imported only if the model samples in this process. */
export async function openModel(
  source: ModelSource,
  options: EvalOptions & PolicyOptions,
  note: Note,
): Promise<Policy> {
  const { folder, config: run } = source;
  assertOption(!options.best || (run && folder), '--best goes with a run folder');
  assertOption(
    options.baseModel === undefined || existsSync(join(folder ?? '', 'adapter_config.json')),
    '--base-model goes with an adapter folder',
  );
  assertOption(!run || !options.templateArgs, '--template-arg: a run keeps the template that it was trained with');
  const policy = await openPolicy(source, options, note);
  policy.codec.onTools?.((proof) => note(proof.note));
  return { ...policy, name: nameOf(source, policy.identity.step), readsText: !run || readsText(run) };
}
