import { existsSync, readFileSync, rmSync } from 'node:fs';
import { z } from 'zod';
import { systemCode, VerkError } from '../../../shared/errors.js';
import { narrowSeed } from '../../../shared/random.js';
import { writeAtomically } from '../../base/durable-files.js';
import { adaptedParts, type Config } from '../../runs/config/config.js';
import { type Outcome, TRAINER_LOST } from '../trainer.js';
import { refusalIn, type TinkerApi } from './api.js';
import { findListed } from './listing.js';
import { type SavedState, TinkerModel } from './model.js';

/** The release of the official SDK whose calls these are. */
const SDK_VERSION = '0.43.0';
const HEARTBEAT_MS = 10_000;
const QUEUE_PATIENCE_SECONDS = 3600;
/** Tinker's API has no alpha, and every server known uses this one. */
const USUAL_ALPHA = 32;

const limitsSchema = z.object({
  pjwt_auth_enabled: z.boolean().default(false),
  billing_exception_max_pause_duration_sec: z.number().default(3600),
  fwdbwd_max_chunk_len: z.int().min(1).default(1024),
  fwdbwd_max_chunk_bytes_count: z.int().min(1).default(5_000_000),
});
export type Limits = z.output<typeof limitsSchema> & { max_context_length?: number | null };

const createdSchema = z.object({
  model_id: z.string(),
  lora_config: z.object({ alpha: z.number().optional() }).nullish(),
});

const openedSchema = z.object({
  session_id: z.string(),
  info_message: z.string().nullish(),
  warning_message: z.string().nullish(),
  error_message: z.string().nullish(),
});
const samplerSchema = z.object({ model_path: z.string() });
const loadedSchema = z.object({ model_id: z.string().nullish() });

export const serverNameOf = ({ trainer, model }: Config): string => trainer?.model ?? model.name ?? model.path ?? '';

/** Whether the server has ended the session, and so freed its models. SkyRL has no such call. */
function finish(api: TinkerApi, id: string, outcome: Outcome): Promise<boolean> {
  return api.send(`sessions/${id}/finish`, { reason: { type: outcome }, detail: null }, {}).then(
    () => true,
    () => false,
  );
}

/** A session with a Tinker server, and the models that it holds there. */
export class TinkerSession {
  private readonly models = new Set<string>();
  private readonly heartbeat: NodeJS.Timeout;
  private modelCount = 0;
  private samplerCount = 0;
  /** False once the server has asked for a model to load into, as SkyRL does. */
  private loadCreates = true;

  private constructor(
    readonly api: TinkerApi,
    readonly id: string,
    readonly limits: Limits,
    private readonly config: Config,
    private readonly ledger?: string,
  ) {
    const beat = (): unknown => api.send('session_heartbeat', { session_id: id }, {}).catch(() => {});
    this.heartbeat = setInterval(beat, HEARTBEAT_MS).unref();
  }

  /** `ledger` is a file that lists the session's models. It lets the next session free those that a killed one left. */
  static async open(api: TinkerApi, config: Config, ledger?: string): Promise<TinkerSession> {
    const limits = await api.call('client/config', { sdk_version: SDK_VERSION }, limitsSchema, {
      retries: Math.min(2, config.sampler.retries),
    });
    api.wantsToken = limits.pjwt_auth_enabled;
    const listed = await findListed(api, serverNameOf(config));
    const request = { tags: ['verk'], user_metadata: {}, sdk_version: SDK_VERSION };
    const { session_id: id, ...messages } = await api.call('create_session', request, openedSchema);
    for (const [kind, message] of Object.entries(messages)) {
      if (message) api.settings.note(`${kind === 'info_message' ? 'Note' : 'Warning'} from ${api.peer}: ${message}`);
    }
    // Not before, so that an account which never had credit is told so at once.
    api.patience = { 402: limits.billing_exception_max_pause_duration_sec, 429: QUEUE_PATIENCE_SECONDS };
    const session = new TinkerSession(
      api,
      id,
      { ...limits, max_context_length: listed?.max_context_length },
      config,
      ledger,
    );
    const left = ledger && existsSync(ledger) ? readFileSync(ledger, 'utf8').split('\n').filter(Boolean) : [];
    for (const model of left) await session.unload(model);
    // The hosted service frees a model only with its session, whose id begins the model's.
    const killed = new Set(left.flatMap((model) => /^(.+):train:\d+$/.exec(model)?.[1] ?? []));
    for (const id of killed) await finish(api, id, 'interrupted');
    return session;
  }

  /** A number that no other sampler of the session has. */
  nextSampler(): number {
    return this.samplerCount++;
  }

  /** A new adapter, or the one that was saved at `from.path`. */
  async createModel(from?: SavedState): Promise<TinkerModel> {
    if (!from) return this.newModel();
    return this.loadedModel(from).catch((error: unknown) => {
      const isMissing =
        error instanceof VerkError && /checkpoint.*not found/i.test(error.message) && error.code !== TRAINER_LOST;
      if (!isMissing) throw error;
      throw new VerkError(
        'cannot_resume',
        `${error.message}. The run's weights are kept there; use the account, or the database and checkpoint folder, that it was trained with`,
      );
    });
  }

  /** Never fails: a server also frees a model some minutes after its session's last heartbeat. */
  async unload(model: string): Promise<void> {
    const isFreed = await this.api.run('unload_model', { model_id: model }, { retries: 0 }).then(
      () => true,
      (error: unknown) => systemCode(error) === TRAINER_LOST,
    );
    if (isFreed) this.models.delete(model);
    this.writeLedger();
  }

  /** Deletes saved weights. Never fails, since they only take up room. */
  async discard(path: string): Promise<void> {
    const [, model, kind = 'sampler_weights/', name] = /^tinker:\/\/([^/]+)\/([^/]+\/)?(.+)$/.exec(path) ?? [];
    await this.api
      .send(`training_runs/${model}/checkpoints/${kind}${name}`, undefined, { method: 'DELETE' })
      .catch(() => {});
  }

  /** Deletes a sampler's weights, since SkyRL lets none expire. Never fails. */
  async discardSampler(id: string): Promise<void> {
    const reply = await this.api.send(`samplers/${id}`, undefined, {}).catch(() => undefined);
    const path = samplerSchema.safeParse(reply?.json).data?.model_path;
    if (path) await this.discard(path);
  }

  /** Closes the session after a failure, and throws that. */
  async fail(error: unknown): Promise<never> {
    await this.close('errored');
    throw error;
  }

  async close(outcome: Outcome = 'success'): Promise<void> {
    clearInterval(this.heartbeat);
    for (const model of [...this.models]) await this.unload(model);
    if (await finish(this.api, this.id, outcome)) this.models.clear();
    if (this.ledger && this.models.size === 0) rmSync(this.ledger, { force: true });
  }

  private async newModel(): Promise<TinkerModel> {
    const { api, config } = this;
    const parts = adaptedParts(config);
    const lora_config = {
      ...{ rank: config.lora.rank, seed: narrowSeed(config.seed) },
      ...{ train_attn: parts.attention, train_mlp: parts.mlp, train_unembed: false },
    };
    const created = api.read(await api.run('create_model', { ...this.nextModel(), lora_config }), createdSchema);
    const model = this.hold(created.model_id);
    const alpha = created.lora_config?.alpha ?? USUAL_ALPHA;
    if (alpha === config.lora.alpha) return model;
    throw new VerkError(
      'bad_config',
      `lora.alpha: ${api.peer} always uses ${alpha}, not ${config.lora.alpha}; set it to ${alpha}`,
    );
  }

  /** In the official SDK's form a load creates its model. No call tells which form a server takes, so that one is tried. */
  private async loadedModel(from: SavedState): Promise<TinkerModel> {
    if (this.loadCreates) {
      const request = { ...this.nextModel(), ...from };
      try {
        const { model_id: id } = this.api.read(await this.api.run('load_weights', request), loadedSchema);
        return this.hold(id ?? `${this.id}:train:${request.model_seq_id}`);
      } catch (error) {
        const { status = 0, message = '' } = refusalIn(error) ?? {};
        if (![400, 422].includes(status) || !/\bmodel_id\b/.test(message)) throw error;
        this.loadCreates = false;
      }
    }
    const model = await this.newModel();
    await model.load(from);
    return model;
  }

  private nextModel(): { session_id: string; model_seq_id: number; base_model: string } {
    return { session_id: this.id, model_seq_id: this.modelCount++, base_model: serverNameOf(this.config) };
  }

  private hold(id: string): TinkerModel {
    this.models.add(id);
    this.writeLedger();
    return new TinkerModel(this, id);
  }

  private writeLedger(): void {
    if (this.ledger) writeAtomically(this.ledger, [...this.models].map((model) => `${model}\n`).join(''));
  }
}
