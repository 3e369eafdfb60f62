// Fetches an adapter's two files: one by one from the hosted service, or in an archive from SkyRL.
import { createWriteStream, existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { ReadableStream } from 'node:stream/web';
import { extract } from 'tar';
import { z } from 'zod';
import { messageOf, VerkError } from '../../../shared/errors.js';
import { patientFetch } from '../../base/patient-fetch.js';
import { ADAPTER_CONFIG, ADAPTER_WEIGHTS } from '../../model/pretrained/model-files.js';
import { lacksRoute, type TinkerApi } from './api.js';
import type { TinkerModel } from './model.js';
import type { TinkerSession } from './session.js';

/** Only these are taken, and by their own names, so a server cannot write anywhere else. */
const FILES = [ADAPTER_CONFIG, ADAPTER_WEIGHTS];

function routeOf(path: string): string {
  const [, model, checkpoint] = /^tinker:\/\/([^/]+)\/(.+)$/.exec(path) ?? [];
  return `training_runs/${model}/checkpoints/${checkpoint}`;
}

async function bodyOf(api: TinkerApi, address: string): Promise<Readable> {
  const url = new URL(address, api.root);
  const response = await patientFetch(url.href, { headers: api.keyHeaderFor(url), redirect: 'error' });
  if (!response.ok || !response.body) throw new Error(`its store answered ${response.status}`);
  return Readable.fromWeb(response.body as ReadableStream);
}

async function fetchFiles(api: TinkerApi, path: string, folder: string): Promise<void> {
  const schema = z.object({ urls: z.record(z.string(), z.string()) });
  const { urls } = await api.call(`${routeOf(path)}/external_weights_urls`, undefined, schema);
  for (const name of FILES.filter((name) => name in urls)) {
    await pipeline(await bodyOf(api, urls[name]), createWriteStream(join(folder, name)));
  }
}

async function fetchArchive(api: TinkerApi, path: string, folder: string): Promise<void> {
  const reply = await api.retrying(() => api.send(`${routeOf(path)}/archive`, undefined, {}));
  const address = reply.location ?? api.read(reply, z.object({ url: z.string() })).url;
  const unpack = extract({
    cwd: folder,
    strict: true,
    preserveOwner: false,
    filter: (name, entry) => FILES.includes(basename(name)) && 'type' in entry && entry.type === 'File',
    onReadEntry: (entry) => Object.assign(entry, { path: basename(entry.path) }),
  });
  await pipeline(await bodyOf(api, address), unpack);
}

/** Writes the files into `folder`. `isExternal` says that they are in the hosted service's own layout. */
export async function download(
  session: TinkerSession,
  model: TinkerModel,
  folder: string,
): Promise<{ isExternal: boolean }> {
  const { api } = session;
  const external = await model
    .saveForDownload('save_weights_external')
    .catch((error: unknown) => (lacksRoute(error) ? undefined : Promise.reject(error)));
  const path = external ?? (await model.saveForDownload('save_weights_for_sampler'));
  try {
    await (external ? fetchFiles : fetchArchive)(api, path, folder);
    const missing = FILES.find((name) => !existsSync(join(folder, name)));
    if (missing) throw new Error(`it gave no ${missing}`);
  } catch (error) {
    throw new VerkError('trainer_failed', `cannot download the adapter from ${api.peer}: ${messageOf(error)}`);
  } finally {
    await session.discard(path);
  }
  return { isExternal: external !== undefined };
}
