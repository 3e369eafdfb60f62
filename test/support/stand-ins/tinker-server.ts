// A Tinker server on loopback for tests. Its habits can be set to those of the servers that are known.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { create } from 'tar';
import { close, listen } from '../../../learner/base/listen.js';
import { aligned, MESSAGES, PROTOBUF } from '../../../learner/trainers/tinker/messages.js';
import { sum } from '../../../shared/statistics.js';
import { type AdamParams, Bigram } from './bigram.js';

export interface Habits {
  /** It takes the calls of the official SDK 0.43, where the others take those of SkyRL 0.4.0. */
  hosted?: boolean;
  /** A folder whose adapter is given as any model's. */
  adapter?: string;
  contextLength?: number;
  warning?: string;
  key?: string;
  /** It takes the key only in exchange for a token. */
  wantsToken?: boolean;
  /** `rows` is as SkyRL's JAX backend: by each row's length, and by the rows of a step. `tokens` is by those of a call. */
  means?: 'rows' | 'tokens';
  dropsClipping?: boolean;
  dropsBetas?: boolean;
  hidesNorm?: boolean;
  repeatsCalls?: boolean;
  /** Sampling puts the sampler's weights in the place of those being trained. */
  sharesWeights?: boolean;
  /** Added to the sampler's log-probs. */
  samplerGap?: number;
  mostModels?: number;
  mostRows?: number;
}

export interface Answer {
  status?: number;
  body: object;
}

/** The fields of all routes together. */
interface Call {
  session_id: string;
  model_seq_id: number;
  sampling_session_seq_id: number;
  user_metadata?: object;
  reason: { type: string };
  model_id: string;
  seq_id: number;
  request_id: string;
  path: string;
  optimizer: boolean;
  adam_params: AdamParams;
  sampling_session_id: string;
  prompt: { chunks: { tokens: number[] }[] };
  sampling_params: Parameters<Bigram['sample']>[1];
  forwardOnly: boolean;
  data: {
    modelInput: { encodedText: { tokens: Uint8Array } }[];
    lossFnInputs: Record<string, { dense: Uint8Array }>;
  }[];
}

const ADAPTER_FILES = ['adapter_config.json', 'adapter_model.safetensors'];
const SAVED_KINDS: Record<string, string | undefined> = {
  save_weights: 'weights',
  save_weights_for_sampler: 'sampler_weights',
  save_weights_external: 'external_weights',
};
const QUEUED_ROUTES = [
  'create_model',
  'load_weights',
  'forward_backward',
  'optim_step',
  'save_weights',
  'save_weights_for_sampler',
  'asample',
];

const refusal = (status: number, detail: string): Answer => ({ status, body: { detail } });
/** As FastAPI refuses a body. */
const invalid = (type: string, field: string): Answer => ({
  status: 422,
  body: { detail: [{ type, loc: ['body', field] }] },
});
const encoded = (type: string, message: object): Answer => ({
  body: MESSAGES.lookupType(type).encode(message).finish(),
});
const floatBytes = (values: number[]): Buffer => Buffer.from(Float32Array.from(values).buffer);

export class StandIn {
  url = '';
  readonly models = new Map<string, Bigram & { rows?: number; calls?: number }>();
  /** It outlasts a restart. */
  readonly saved = new Map<string, Bigram['state']>();
  /** How each finished session ended. */
  readonly finished = new Map<string, string>();
  /** Stands between a call and its answer. `drop` cuts the connection. */
  intercept?: (route: string, call: Call, normal: () => Promise<Answer>) => Promise<Answer | 'drop'>;
  private readonly futures = new Map<string, Answer>();
  /** The path of each sampler's weights. */
  private readonly samplers = new Map<string, string>();
  private count = 0;

  private readonly server = createServer(async (request, response) => {
    const route = (request.url ?? '').replace('/api/v1/', '');
    const bytes = await buffer(request).catch(() => Buffer.alloc(0));
    const pass = route === 'forward_backward' && MESSAGES.lookupType('ForwardBackwardRequest').decode(bytes);
    const { modelId: model_id, seqId: seq_id, data, forwardOnly } = Object(pass);
    const call: Call = pass ? { model_id, seq_id, data, forwardOnly } : JSON.parse(String(bytes) || '{}');
    const normal = async (): Promise<Answer> => this.answer(route, call, String(request.headers['x-api-key']));
    const answer = await (this.intercept ? this.intercept(route, call, normal) : normal());
    if (answer === 'drop') return void response.destroy();
    const isBytes = answer.body instanceof Uint8Array;
    response.writeHead(answer.status ?? 200, { 'content-type': isBytes ? PROTOBUF : 'application/json' });
    response.end(isBytes ? answer.body : JSON.stringify(answer.body));
  });

  constructor(
    readonly baseModel: string,
    readonly habits: Habits = {},
  ) {}

  async start(): Promise<this> {
    this.url = `http://127.0.0.1:${await listen(this.server, Number(this.url.split(':')[2] ?? 0), '127.0.0.1')}`;
    return this;
  }

  /** Forgets all but the saved weights. */
  async stop(): Promise<void> {
    const closed = close(this.server);
    this.server.closeAllConnections();
    await closed;
    this.models.clear();
    this.futures.clear();
  }

  private answer(route: string, call: Call, key: string): Answer {
    const { habits } = this;
    const file = /^\/store\/(.+)$/.exec(route)?.[1];
    if (file) return this.stored(file);
    const wanted = habits.wantsToken && !['client/config', 'auth/token'].includes(route) ? 'a-token' : habits.key;
    if (wanted && key !== wanted) return refusal(401, `Invalid API key ${key}`);
    const checkpoint = /^training_runs\/([^/]+)\/checkpoints\/(.+)$/.exec(route);
    if (checkpoint) return this.atCheckpoint(checkpoint[1], checkpoint[2]);
    const sampler = /^samplers\/(.+)$/.exec(route)?.[1];
    if (sampler)
      return { body: { sampler_id: sampler, base_model: this.baseModel, model_path: this.samplers.get(sampler) } };
    const ended = /^sessions\/(.+)\/finish$/.exec(route)?.[1];
    if (ended && habits.hosted) return this.finish(ended, call);
    if (route === 'create_session') {
      if (habits.hosted && call.user_metadata === undefined) return invalid('missing', 'user_metadata');
      return { body: { session_id: `session-${++this.count}`, warning_message: habits.warning } };
    }
    const atOnce: Record<string, object | undefined> = {
      'client/config': { pjwt_auth_enabled: habits.wantsToken, fwdbwd_max_chunk_len: habits.mostRows },
      'auth/token': { jwt: 'a-token' },
      get_server_capabilities: {
        supported_models: [{ model_name: this.baseModel, max_context_length: habits.contextLength }],
      },
      'client/dynamic_config': {},
      get_info: { model_id: call.model_id, model_data: { model_name: this.baseModel } },
      session_heartbeat: {},
    };
    if (atOnce[route]) return { body: atOnce[route] };
    if (route === 'retrieve_future') return this.futures.get(call.request_id) ?? refusal(404, 'Future not found');
    if (![...QUEUED_ROUTES, habits.hosted ? 'save_weights_external' : 'unload_model'].includes(route)) {
      return refusal(404, 'Not Found');
    }
    if (route === 'load_weights' && habits.hosted && call.model_id) return invalid('extra_forbidden', 'model_id');
    if (route === 'load_weights' && !habits.hosted && !call.model_id) return invalid('missing', 'model_id');
    const isNumbered = !habits.repeatsCalls && ['forward_backward', 'optim_step'].includes(route);
    const id = isNumbered ? `${call.model_id}/${call.seq_id}` : String(++this.count);
    if (!this.futures.has(id)) this.futures.set(id, this.work(route, call));
    return { body: { request_id: id } };
  }

  private stored(file: string): Answer {
    const { adapter: cwd } = this.habits;
    if (cwd && file === 'archive') return { body: create({ cwd, sync: true }, ADAPTER_FILES).read() as Buffer };
    return cwd && ADAPTER_FILES.includes(file) ? { body: readFileSync(join(cwd, file)) } : refusal(404, 'Not Found');
  }

  /** A download's address, or else a deletion. */
  private atCheckpoint(model: string, rest: string): Answer {
    const { habits, saved, url } = this;
    const [, name, wanted] = /^(.+)\/(archive|external_weights_urls)$/.exec(rest) ?? [];
    if (!wanted) return { body: { deleted: saved.delete(`tinker://${model}/${rest}`) } };
    if (wanted !== (habits.hosted ? 'external_weights_urls' : 'archive')) return refusal(404, 'Not Found');
    if (!saved.has(`tinker://${model}/${name}`)) return refusal(404, 'Checkpoint not found');
    if (!habits.hosted) return { body: { url: `${url}/store/archive` } };
    const urls = Object.fromEntries(ADAPTER_FILES.map((file) => [file, `${url}/store/${file}`]));
    return { body: { urls, expires: '2100-01-01T00:00:00Z' } };
  }

  private finish(session: string, { reason }: Call): Answer {
    if (!this.finished.has(session)) this.finished.set(session, reason.type);
    for (const id of this.models.keys()) if (id.startsWith(`${session}:`)) this.models.delete(id);
    return { body: {} };
  }

  private save(id: string, model: Bigram, kind: string, call: Call): Answer {
    const path = `tinker://${id}/${kind}/${call.path ?? `ss${call.sampling_session_seq_id}_seq${call.seq_id}`}`;
    if (this.saved.has(path)) return refusal(409, 'Checkpoint already exists');
    this.saved.set(path, structuredClone(model.state));
    if (call.path) return { body: { path } };
    const sampler = `sampler-${++this.count}`;
    this.samplers.set(sampler, path);
    return { body: { path: null, sampling_session_id: sampler } };
  }

  private work(route: string, call: Call): Answer {
    const { habits, models, saved } = this;
    if (route === 'create_model' || (route === 'load_weights' && habits.hosted)) {
      const mostModels = habits.mostModels ?? (habits.hosted ? Infinity : 2);
      if (models.size >= mostModels) return refusal(400, 'Maximum number of LoRA adapters reached');
      const model_id = habits.hosted ? `${call.session_id}:train:${call.model_seq_id}` : `model-${++this.count}`;
      models.set(model_id, new Bigram());
      if (route === 'create_model') return { body: { model_id } };
      call = { ...call, model_id };
    }
    const sampled = this.samplers.get(call.sampling_session_id);
    const id = sampled?.split('/')[2] ?? call.model_id;
    const model = models.get(id);
    if (!model) return refusal(400, `Model ${id} not loaded`);
    model.calls = (model.calls ?? 0) + 1;
    if (route === 'unload_model') return { body: { unloaded: models.delete(id) } };
    if (route === 'forward_backward') return this.pass(model, call);
    if (route === 'optim_step') {
      const dropped = {
        ...(habits.dropsClipping && { grad_clip_norm: 0 }),
        ...(habits.dropsBetas && { beta1: 0.9, beta2: 0.999 }),
      };
      const norm = model.step({ ...call.adam_params, ...dropped }, (habits.means === 'rows' && model.rows) || 1);
      model.rows = 0;
      return { body: { metrics: habits.hidesNorm ? {} : { 'skyrl.ai/grad_norm': norm } } };
    }
    const kind = SAVED_KINDS[route];
    if (kind) return this.save(id, model, kind, call);
    const state = saved.get(sampled ?? call.path);
    if (!state) return refusal(404, 'Checkpoint not found');
    if (route === 'load_weights') {
      if (model.calls > 1) return refusal(400, 'LoadWeights is not permitted with seq_id 2');
      Object.assign(model.state, structuredClone(call.optimizer ? state : { weights: state.weights }));
      return { body: {} };
    }
    if (habits.sharesWeights) model.state.weights.set(state.weights);
    const { tokens, logProbs } = model.sample(
      call.prompt.chunks[0].tokens.at(-1) ?? 0,
      call.sampling_params,
      state.weights,
    );
    const stopReason = Number(!call.sampling_params.stop.includes(tokens[tokens.length - 1]));
    const sequence = {
      stopReason,
      tokens: Buffer.from(Int32Array.from(tokens).buffer),
      logprobs: floatBytes(logProbs.map((each) => each + (habits.samplerGap ?? 0))),
    };
    return encoded('SampleResponse', { sequences: [sequence] });
  }

  private pass(model: Bigram & { rows?: number }, { data, forwardOnly }: Call): Answer {
    if (data.length > (this.habits.mostRows ?? Infinity)) return refusal(400, 'too many rows');
    const inputs = data.map(({ modelInput }) => new Int32Array(aligned(modelInput[0].encodedText.tokens)));
    const after = new Map(
      [...new Set(inputs.flatMap((row) => [...row]))].map((token) => [token, model.logProbs(token)]),
    );
    const rows = data.map(({ lossFnInputs: given }, row) => {
      const targets = Array.from(new BigInt64Array(aligned(given.target_tokens.dense)), Number);
      const logProbs = targets.map((token, at) => after.get(inputs[row][at])?.[token] ?? NaN);
      if (forwardOnly) return logProbs;
      const [old, advantages] = [given.logprobs, given.advantages].map(({ dense }) => new Float32Array(aligned(dense)));
      const divisor = { rows: targets.length, tokens: sum(inputs.map(({ length }) => length)), sum: 1 }[
        this.habits.means ?? 'sum'
      ];
      targets.forEach((token, at) =>
        model.backward(inputs[row][at], token, (-advantages[at] * Math.exp(logProbs[at] - old[at])) / divisor),
      );
      model.rows = (model.rows ?? 0) + 1;
      return logProbs;
    });
    const ends = rows.reduce((ends, { length }) => [...ends, ends[ends.length - 1] + 4 * length], [0]);
    const logprobs = {
      data: floatBytes(rows.flat()),
      offsets: Buffer.from(BigInt64Array.from(ends, BigInt).buffer),
      dtype: 1,
    };
    return encoded('ForwardBackwardOutput', { lossFnOutputs: [{ fields: { logprobs }, numDatums: rows.length }] });
  }
}
