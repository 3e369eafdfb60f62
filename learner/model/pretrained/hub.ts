// Models by name, through Hugging Face's own client and into the cache that its Python tools use.
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import { messageOf, VerkError } from '../../../shared/errors.js';
import { writeAndFlush } from '../../base/durable-files.js';
import type { Note } from '../../base/note.js';
import { describeFile, downloadBlob } from './hub-download.js';
import { CHAT_FILES, hasWeights, INDEX_FILE, readDecoderConfig, WEIGHTS_FILE, weightFilesIn } from './model-files.js';

export interface HubModel {
  name: string;
  /** The commit. */
  revision: string;
  /** The model's folder in the cache. */
  path: string;
}

/** `owner/name`, unless that could be a path from here. */
export const isHubName = (path: string): boolean => /^\w[\w.-]*\/\w[\w.-]*$/.test(path) && !existsSync(path);

const isOffline = (): boolean =>
  [process.env.HF_HUB_OFFLINE, process.env.TRANSFORMERS_OFFLINE].some((value = '') => /^(1|true|yes|on)$/i.test(value));

interface Hub {
  client: typeof import('@huggingface/hub');
  hubUrl?: string;
  fetch: typeof fetch;
  /** The model's own in the cache. */
  folder: string;
}

async function openHub(name: string): Promise<Hub> {
  const client = await import('@huggingface/hub');
  const cache = client.getHFHubCachePath();
  // Where `hf auth login` leaves it, wherever the cache may be.
  const home = process.env.HF_HOME || join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'huggingface');
  const tokenFile = (process.env.HF_TOKEN_PATH || join(home, 'token')).replace(/^~(?=[\\/])/, homedir);
  const accessToken = (process.env.HF_TOKEN || (existsSync(tokenFile) ? readFileSync(tokenFile, 'utf8') : '')).trim();
  const hubUrl = process.env.HF_ENDPOINT?.replace(/\/+$/, '') || undefined;
  // As a header, since the client refuses a mirror's token for not beginning as the hub's own do.
  const authorised: typeof fetch = (url, init) => {
    const headers = new Headers(init?.headers);
    const isHub = new URL(String(url)).origin === new URL(hubUrl ?? client.HUB_URL).origin;
    if (accessToken && isHub) headers.set('authorization', `Bearer ${accessToken}`);
    return fetch(url, { ...init, headers });
  };
  return { client, hubUrl, fetch: authorised, folder: join(cache, client.getRepoFolderName({ name, type: 'model' })) };
}

function hubFault(name: string, error: unknown): unknown {
  const {
    status = 0,
    statusCode = status,
    cause,
    syscall,
  } = error as { status?: number; statusCode?: number; cause?: unknown; syscall?: string };
  if (syscall) return error;
  const why = [401, 403, 404].includes(statusCode)
    ? `the hub has no such model, or wants an HF_TOKEN that may read it (${statusCode})`
    : `the hub failed: ${messageOf(cause ?? error)}`;
  return new VerkError('bad_model', `${name}: no such folder, and ${why}`);
}

/** Into the cache's layout. */
async function download({ name, revision, path }: HubModel, files: string[], note: Note): Promise<void> {
  const { client, hubUrl, fetch, folder } = await openHub(name);
  for (const file of files.filter((file) => !existsSync(join(path, file)))) {
    if (isOffline())
      throw new VerkError('bad_model', `${name}: HF_HUB_OFFLINE is set, and the cache lacks its ${file}`);
    if (basename(file) !== file)
      throw new VerkError('bad_model', `${name}: its index names ${file}, outside its folder`);
    try {
      const described = await describeFile(`${hubUrl ?? client.HUB_URL}/${name}/resolve/${revision}/${file}`, fetch);
      const blob = join(folder, 'blobs', described.etag);
      for (const parent of [dirname(blob), path]) mkdirSync(parent, { recursive: true });
      if (!existsSync(blob)) await downloadBlob(described, blob, fetch, note);
      rmSync(join(path, file), { force: true });
      // Windows lets only administrators make symbolic links.
      if (process.platform === 'win32') linkSync(blob, join(path, file));
      else symlinkSync(relative(path, blob), join(path, file));
    } catch (error) {
      throw hubFault(name, error);
    }
  }
}

/** What a kind of trainer asks of a model on the hub. */
export interface HubNeeds {
  /** May refuse the model from its config and its list of files, before anything else is fetched. */
  check?(model: HubModel, files: string[]): void;
  /** Whether to fetch its Python files too. */
  code?: boolean;
}

export function checkSafetensors({ name }: HubModel, files: string[]): void {
  if (files.length > 0 && !files.includes(WEIGHTS_FILE) && !files.includes(INDEX_FILE)) {
    throw new VerkError('bad_model', `${name}: it has no safetensors, which are the only weights that verk reads`);
  }
}

const OWN_LEARNER: HubNeeds = {
  check(model, files) {
    readDecoderConfig(model.path, model.name);
    checkSafetensors(model, files);
  },
};

/** Fetches all but the weights. */
export async function findOnHub(
  name: string,
  wanted = 'main',
  note: Note = () => {},
  { check, code } = OWN_LEARNER,
): Promise<HubModel> {
  const { client, hubUrl, fetch, folder } = await openHub(name);
  const at = (revision: string): HubModel => ({ name, revision, path: join(folder, 'snapshots', revision) });
  const ref = client.REGEX_COMMIT_HASH.test(wanted) ? undefined : join(folder, 'refs', encodeURIComponent(wanted));
  const cached = at(ref && existsSync(ref) ? readFileSync(ref, 'utf8').trim() : wanted);
  const isCached = existsSync(join(cached.path, 'tokenizer.json'));
  let model = cached;
  let files: string[] = [];
  // Even for a cached commit, since another tool may have fetched only some of its files.
  if (!isOffline()) {
    try {
      const info = await client.modelInfo({
        name,
        revision: wanted,
        hubUrl,
        fetch,
        additionalFields: ['sha', 'filePaths'],
      });
      [model, files] = [at(info.sha), info.filePaths];
    } catch (error) {
      if (!isCached) throw hubFault(name, error);
      note(`The hub did not answer for ${name}, so the cached revision is used.`);
    }
  }
  await download(model, ['config.json'], note);
  check?.(model, files);
  // The tokenizer comes last, since it marks a snapshot as whole.
  const small = files.filter((file) => [...CHAT_FILES, INDEX_FILE].includes(file) || (code && /^\w+\.py$/.test(file)));
  await download(
    model,
    small.sort((a, b) => Number(a === 'tokenizer.json') - Number(b === 'tokenizer.json')),
    note,
  );
  if (ref) {
    mkdirSync(dirname(ref), { recursive: true });
    writeAndFlush(ref, model.revision);
  }
  return model;
}

/** For a model that a server runs, which may have any architecture. */
export const findTokenizer = (name: string, revision?: string, note?: Note): Promise<HubModel> =>
  findOnHub(name, revision, note, {});

/** The folder with a run's tokenizer. One from the hub is fetched again if it is gone. */
export async function tokenizerFolderOf({ path = '', name, revision }: Partial<HubModel>, note: Note): Promise<string> {
  return name === undefined || existsSync(join(path, 'tokenizer.json'))
    ? path
    : (await findTokenizer(name, revision, note)).path;
}

/** The folder of a model with its weights, which are fetched if need be. */
export async function fetchModel(
  name: string,
  revision: string | undefined,
  note: Note,
  needs?: HubNeeds,
): Promise<string> {
  const model = await findOnHub(name, revision, note, needs);
  await download(model, weightFilesIn(model.path), note);
  return model.path;
}

/** A run's model. One from the hub is fetched again if its folder is gone, as on another machine. */
export async function modelFolderOf(
  { path, name, revision }: Partial<HubModel>,
  note: Note,
  needs?: HubNeeds,
): Promise<string | undefined> {
  return name === undefined || (path !== undefined && hasWeights(path) && existsSync(join(path, 'tokenizer.json')))
    ? path
    : fetchModel(name, revision, note, needs);
}
