import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { systemCode } from '../../../shared/errors.js';
import { batches } from '../../../shared/http/batches.js';
import type { AdamWSettings } from '../trainer.js';
import { type CallOptions, lacksRoute, lost, type Reply, type TinkerApi } from './api.js';
import { decodeLogProbs, encodePass, type PassRow, rowBytes } from './messages.js';

/** As in verk's own optimiser. */
const EPSILON = 1e-8;
/** Long enough for a slow download. */
const DOWNLOAD_TTL_SECONDS = 6 * 3600;

const savedSchema = z.object({ path: z.string() });
const samplerSchema = z.object({ sampling_session_id: z.string() });
const metricsSchema = z.object({ metrics: z.record(z.string(), z.number().nullable()).nullish() });

const newName = (): string => `verk-${randomBytes(8).toString('hex')}`;

export interface SavedState {
  path: string;
  /** Whether the optimiser's state is loaded with the weights. */
  optimizer: boolean;
}

/** All that a model needs of the session that holds it. */
interface ModelHost {
  api: TinkerApi;
  limits: { fwdbwd_max_chunk_len: number; fwdbwd_max_chunk_bytes_count: number };
  nextSampler(): number;
}

/** One adapter on the server, with its optimiser. Its calls are numbered, and are made one after another. */
export class TinkerModel {
  /** Whether the server is known to carry out a numbered call once, however often it is sent. */
  ignoresRepeats = false;
  private sent = 0;

  constructor(
    private readonly session: ModelHost,
    readonly id: string,
  ) {}

  /** The rows, as many together as one call may hold. */
  inCalls(rows: PassRow[]): PassRow[][] {
    const { fwdbwd_max_chunk_len: mostRows, fwdbwd_max_chunk_bytes_count: mostBytes } = this.session.limits;
    return [
      ...batches(rows, [
        { size: () => 1, limit: mostRows },
        { size: rowBytes, limit: mostBytes },
      ]),
    ];
  }

  /** The log-prob of each row's tokens from the second on, at a temperature of 1. */
  async score(rows: PassRow[], signal?: AbortSignal): Promise<number[][]> {
    const logProbs: number[][][] = [];
    for (const part of this.inCalls(rows)) {
      const { bytes } = await this.session.api.run('forward_backward', encodePass(this.id, ++this.sent, part), {
        signal,
      });
      logProbs.push(decodeLogProbs(bytes, part));
    }
    return logProbs.flat();
  }

  /** One call, which adds to the gradient. */
  async backward(rows: PassRow[]): Promise<void> {
    await this.session.api.run('forward_backward', encodePass(this.id, ++this.sent, rows), this.onlyOnce());
  }

  /** Gives the gradient's norm before clipping, if the server tells it. */
  async optimStep({ learningRate, betas, weightDecay, maxGradientNorm }: AdamWSettings): Promise<number | null> {
    const adam_params = {
      ...{ learning_rate: learningRate, beta1: betas[0], beta2: betas[1], eps: EPSILON },
      ...{ weight_decay: weightDecay, grad_clip_norm: maxGradientNorm || 0 },
    };
    const reply = await this.numbered('optim_step', { adam_params }, this.onlyOnce());
    // Python writes a norm that is not finite as a word that JSON lacks.
    if (reply.json === undefined && /NaN|Infinity/.test(new TextDecoder().decode(reply.bytes))) return NaN;
    const norm = Object.entries(this.session.api.read(reply, metricsSchema).metrics ?? {}).find(([name]) =>
      /grad_(norm|l2)/.test(name),
    );
    return norm ? (norm[1] ?? NaN) : null;
  }

  /** Sends one harmless call twice, and notes whether the server took the two for one. */
  async testRepeats(row: PassRow): Promise<boolean> {
    const body = encodePass(this.id, ++this.sent, [row]);
    const first = await this.session.api.submit('forward_backward', body);
    return first === (await this.session.api.submit('forward_backward', body).catch(() => undefined));
  }

  /** Gives the `tinker://` path of the weights with their optimiser, which the server keeps until they are deleted. */
  async saveState(): Promise<string> {
    return (await this.save('save_weights', () => ({ path: newName() }), savedSchema)).path;
  }

  /** Gives the id of a sampler of the present weights. They have no name, so the hosted service lets them expire. */
  async saveSampler(): Promise<string> {
    const unnamed = (): object => ({ sampling_session_seq_id: this.session.nextSampler() });
    return (await this.save('save_weights_for_sampler', unnamed, samplerSchema)).sampling_session_id;
  }

  /** Gives the `tinker://` path of the adapter, which expires in case verk is killed before it deletes it. */
  async saveForDownload(route: 'save_weights_external' | 'save_weights_for_sampler'): Promise<string> {
    return (await this.save(route, () => ({ path: newName(), ttl_seconds: DOWNLOAD_TTL_SECONDS }), savedSchema)).path;
  }

  /** SkyRL's form of a load. It has to be the model's first call, so it cannot be sent twice. */
  async load({ path, optimizer }: SavedState): Promise<void> {
    let wasResent = false;
    const onResend = (): void => {
      wasResent = true;
    };
    await this.numbered('load_weights', { path, optimizer }, { onResend }).catch((error: unknown) => {
      throw wasResent && /not permitted/.test(String(error)) ? lost('the reply to load_weights was lost') : error;
    });
  }

  /** `naming` gives the fields that tell this save from any other. */
  private async save<T>(route: string, naming: () => object, schema: z.ZodType<T>): Promise<T> {
    const { api } = this.session;
    const seq_id = ++this.sent;
    const saveAnew = (): Promise<Reply> => api.run(route, { model_id: this.id, seq_id, ...naming() });
    const reply = await saveAnew().catch((error: unknown) => {
      // After a lost reply, SkyRL refuses the name that the first try took.
      if (systemCode(error) === 'conflict') return saveAnew();
      // A server that runs calls in order would wait for this number.
      if (lacksRoute(error)) this.sent--;
      throw error;
    });
    return api.read(reply, schema);
  }

  private numbered(route: string, fields: object, options: CallOptions): Promise<Reply> {
    return this.session.api.run(route, { model_id: this.id, seq_id: ++this.sent, ...fields }, options);
  }

  /** Where a repeat could count twice, the model is given up instead. */
  private onlyOnce(): CallOptions {
    const onResend = (): void => {
      if (!this.ignoresRepeats)
        throw lost(`a reply of ${this.session.api.peer} was lost, and it would carry out a repeated call twice`);
    };
    return { onResend };
  }
}
