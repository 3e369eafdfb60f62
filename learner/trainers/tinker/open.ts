// Opening a Tinker server for a run: to train, or to use a checkpoint.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { VerkError } from '../../../shared/errors.js';
import type { Codec } from '../../model/codecs/codec.js';
import { loadChatCodec } from '../../model/pretrained/chat-codec.js';
import { tokenizerFolderOf } from '../../model/pretrained/hub.js';
import { readOptionalJson } from '../../model/pretrained/json-file.js';
import { adaptedParts, type Config } from '../../runs/config/config.js';
import { checkpointOf } from '../../runs/outcome/chosen-checkpoint.js';
import type { RunContext } from '../../runs/store/reporter.js';
import { downloadAdapter, type ServerModel, shortNames } from './adapter.js';
import { KEY_VARIABLE, TinkerApi } from './api.js';
import { TinkerEngine } from './engine.js';
import { Probe } from './probe.js';
import { readSaved } from './saved-weights.js';
import { serverNameOf, TinkerSession } from './session.js';
import { checkHonoured, checkSamplerGap, describeScale } from './settings.js';
import { type ModelText, TinkerTrainer } from './trainer.js';

const LEDGER_FILE = 'tinker-models.txt';

const sizesSchema = z.object({ vocab_size: z.int().optional(), max_position_embeddings: z.int().optional() });
/** A model that also reads images keeps these under `text_config`. */
const modelSchema = sizesSchema.extend({ text_config: sizesSchema.nullish() });

/** All that verk reads of the model itself. */
export async function modelTextOf({ model, prompts }: Config, note: (message: string) => void): Promise<ModelText> {
  const folder = await tokenizerFolderOf(model, note);
  const codec: Codec = loadChatCodec(folder, model.templateArgs, prompts.reasoningTags);
  const given = readOptionalJson(folder, 'config.json', modelSchema);
  const sizes = { ...given, ...given?.text_config };
  return { folder, codec, vocabularySize: sizes.vocab_size ?? Infinity, maxPositions: sizes.max_position_embeddings };
}

/** A server may allow a shorter context than the model's own config does. */
function withinContext(text: ModelText, { limits }: TinkerSession): ModelText {
  const { max_context_length: most } = limits;
  return most ? { ...text, maxPositions: Math.min(most, text.maxPositions ?? Infinity) } : text;
}

export function openSession(
  config: Config,
  note: (message: string) => void,
  { ledger, signal }: { ledger?: string; signal?: AbortSignal } = {},
): Promise<TinkerSession> {
  const key = process.env[KEY_VARIABLE]?.trim();
  return TinkerSession.open(
    new TinkerApi({ ...config.sampler, url: config.trainer?.url ?? '', key, note, signal }),
    config,
    ledger,
  );
}

/** Only the downloaded adapter shows whether a server has kept to a choice of modules. */
async function checkTargets(spare: ServerModel, config: Config): Promise<void> {
  const { attention, mlp } = adaptedParts(config);
  if (attention && mlp) return;
  const folder = mkdtempSync(join(tmpdir(), 'verk-adapter-'));
  const { modules } = await downloadAdapter(spare, config, folder).finally(() => rmSync(folder, { recursive: true }));
  // By the part that holds them, since other architectures have other projections than `lora.targets` can name.
  const chosen = attention ? /attn\./ : /\.mlp\./;
  const stray = shortNames(modules.filter((name) => !chosen.test(name)));
  if (stray.length === 0) return;
  throw new VerkError(
    'bad_config',
    `lora.targets: the Tinker server also adapts ${stray.join(', ')}; remove this setting`,
  );
}

export async function openTinkerTrainer(run: RunContext): Promise<TinkerTrainer> {
  const { config, folder, reporter, signal } = run;
  const text = await modelTextOf(config, reporter.note);
  const session = await openSession(config, reporter.note, { ledger: join(folder, LEDGER_FILE), signal });
  try {
    reporter.note(`Trying ${serverNameOf(config)} on ${session.api.peer}.`);
    const spare = await session.createModel();
    const probe = new Probe(
      spare,
      text.codec.encodePrompt({ messages: [{ role: 'user', content: 'Name three rivers.' }] }),
    );
    const engine = new TinkerEngine(session, spare, { ...config.sampler, ...text });
    checkSamplerGap(config, await probe.samplerGap(engine));
    const habits = await probe.habits();
    reporter.note(describeScale(habits));
    checkHonoured(config, habits, reporter.note);
    await checkTargets({ session, model: spare, folder: text.folder }, config);
    const { epochs, miniBatchProblems } = config.update;
    const stepsWhileSampling = config.overlap === true && (epochs > 1 || miniBatchProblems < config.problemsPerStep);
    const keepsSampler = stepsWhileSampling && (await probe.keepsSamplersApart(engine));
    if (stepsWhileSampling && !keepsSampler)
      reporter.note('It samples from the weights that it trains, so only the first mini-batch overlaps.');
    await session.unload(spare.id);
    return new TinkerTrainer(session, withinContext(text, session), { ...habits, keepsSampler }, run);
  } catch (error) {
    return session.fail(error);
  }
}

export interface SavedModel extends ModelText, ServerModel {
  step: number;
  /** The weights' own name on the server. */
  path?: string;
}

/** A checkpoint's policy, or without a `folder` the untrained one, on its server. Close its `session` afterwards. */
export async function openSavedModel(
  folder: string | undefined,
  config: Config,
  choice: { best?: boolean },
  note: (message: string) => void,
): Promise<SavedModel> {
  const checkpoint = checkpointOf({ config, folder, ...choice }, note);
  const path = checkpoint && readSaved(checkpoint.path).policy;
  const text = await modelTextOf(config, note);
  const session = await openSession(config, note);
  try {
    return {
      ...withinContext(text, session),
      session,
      model: await session.createModel(path === undefined ? undefined : { path, optimizer: false }),
      step: checkpoint?.progress.step ?? 0,
      path,
    };
  } catch (error) {
    return session.fail(error);
  }
}
