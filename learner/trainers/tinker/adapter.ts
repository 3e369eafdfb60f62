// Downloads a model's adapter as a folder that PEFT loads.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { ReadableStream } from 'node:stream/web';
import { extract } from 'tar';
import { z } from 'zod';
import { messageOf, VerkError } from '../../../shared/errors.js';
import { writeAndFlush } from '../../base/durable-files.js';
import { patientFetch } from '../../base/patient-fetch.js';
import { listTensors } from '../../base/safetensors.js';
import { jsonText, readJson } from '../../model/pretrained/json-file.js';
import type { Config } from '../../runs/config/config.js';
import type { TinkerModel } from './model.js';
import type { TinkerSession } from './session.js';

const [CONFIG, WEIGHTS] = ['adapter_config.json', 'adapter_model.safetensors'];

async function download({ api }: TinkerSession, path: string, folder: string): Promise<void> {
  const [, model, checkpoint] = /^tinker:\/\/([^/]+)\/(.+)$/.exec(path) ?? [];
  const route = `training_runs/${model}/checkpoints/${checkpoint}/archive`;
  const reply = await api.retrying(() => api.send(route, undefined, {}));
  const url = new URL(reply.location ?? api.read(reply, z.object({ url: z.string() })).url, api.root);
  try {
    const response = await patientFetch(url.href, { headers: api.keyHeaderFor(url), redirect: 'error' });
    if (!response.ok || !response.body) throw new Error(`status ${response.status}`);
    // Only these two are taken, and by their own names, so an archive cannot write anywhere else.
    const unpack = extract({
      cwd: folder,
      strict: true,
      preserveOwner: false,
      filter: (name, entry) => [CONFIG, WEIGHTS].includes(basename(name)) && 'type' in entry && entry.type === 'File',
      onReadEntry: (entry) => Object.assign(entry, { path: basename(entry.path) }),
    });
    await pipeline(Readable.fromWeb(response.body as ReadableStream), unpack);
    if (![CONFIG, WEIGHTS].every((name) => existsSync(join(folder, name)))) throw new Error('it holds no adapter');
  } catch (error) {
    throw new VerkError('trainer_failed', `cannot download the adapter from ${api.peer}: ${messageOf(error)}`);
  }
}

/** Writes the adapter into `folder`, and gives the names of the modules that it adapts. */
export async function downloadAdapter(
  session: TinkerSession,
  model: TinkerModel,
  config: Config,
  folder: string,
): Promise<string[]> {
  const path = await model.saveForDownload('save_weights_for_sampler');
  await download(session, path, folder).finally(() => session.discard(path));
  const names = listTensors(join(folder, WEIGHTS)).flatMap(({ name }) => /([^.]+)\.lora_A/.exec(name)?.[1] ?? []);
  const { name, revision, path: base } = config.model;
  // SkyRL leaves the targets and the task open, and PEFT would then load only the attention's q and v.
  const known = {
    target_modules: [...new Set(names)],
    task_type: 'CAUSAL_LM',
    base_model_name_or_path: name ?? base,
    revision,
  };
  writeAndFlush(join(folder, CONFIG), jsonText({ ...readJson(folder, CONFIG, z.looseObject({})), ...known }));
  return known.target_modules;
}
