// Stand-ins for vLLM and SGLang, written from their documentation and source. They sample from a model folder of their
// own, with the adapter files that they were told to load, and keep the defaults that catch a careless client.
import { z } from 'zod';
import { Decoder } from '../../learner/model/decoder/decoder.js';
import { scoreSequences } from '../../learner/model/decoder/log-probs.js';
import { DecoderEngine } from '../../learner/model/generation/decoder-engine.js';
import type { Sample, SampleRequest, Truncation } from '../../learner/model/generation/engine.js';
import { loadDecoder } from '../../learner/model/pretrained/model-folder.js';
import { readAdapter } from '../../learner/model/pretrained/read-adapter.js';
import { messageOf } from '../../shared/errors.js';
import { type Call, NO_ROUTE, type Reply, serve, type TestServer } from './engine-http.js';
import { TINY_TOKENS } from './stand-ins/tiny-chat-model.js';

export const ENGINES = ['vllm', 'sglang'] as const;
export type EngineName = (typeof ENGINES)[number];

interface EngineState {
  base: Decoder;
  /** Clearing this is a restart. */
  adapters: Map<string, Decoder>;
  loraEnabled: boolean;
  key?: string;
}
export type EngineServer = TestServer & { engine: EngineState };

const ids = z.array(z.int().min(0));
const adapterSchema = z.strictObject({ lora_name: z.string(), lora_path: z.string().optional() });

/** Both engines fill these in from the model's generation_config.json. The defaults here are Qwen2.5's. */
const samplingFields = {
  n: z.literal(1).default(1),
  temperature: z.number().min(0).default(0.7),
  top_p: z.number().gt(0).max(1).default(0.8),
  min_p: z.literal(0),
  repetition_penalty: z.literal(1),
  presence_penalty: z.literal(0).default(0),
  frequency_penalty: z.literal(0).default(0),
  stop_token_ids: ids.default([]),
  ignore_eos: z.boolean().default(false),
};

const vllmSchema = z.strictObject({
  ...samplingFields,
  model: z.string().default('base'),
  prompt: ids.min(1),
  seed: z.int().optional(),
  max_tokens: z.int().min(1).default(16),
  top_k: z.int().min(-1).default(20),
  logprobs: z.int().min(0).nullish(),
  return_token_ids: z.boolean().default(false),
  stream: z.literal(false).default(false),
});

const sglangSchema = z.strictObject({
  input_ids: ids.min(1),
  lora_path: z.string().optional(),
  return_logprob: z.boolean().default(false),
  stream: z.literal(false).default(false),
  sampling_params: z.strictObject({
    ...samplingFields,
    sampling_seed: z.int32().optional(),
    max_new_tokens: z.int().min(0).default(128),
    top_k: z.union([z.literal(-1), z.int().min(1)]).default(20),
    no_stop_trim: z.boolean().default(false),
  }),
});

const refuse = (status: number, message: string): Reply => ({ status, body: { error: { message, code: status } } });
const anySeed = (): number => Math.floor(Math.random() * 2 ** 31);

async function draw(decoder: Decoder, request: SampleRequest, sampling: Truncation): Promise<Required<Sample>> {
  const [sample] = await new DecoderEngine(decoder, { batchSamples: 1, batchTokens: 4096 }).sample([request], sampling);
  return sample as Required<Sample>;
}

function load({ base, adapters }: EngineState, name: string, path = ''): void {
  adapters.set(name, new Decoder(base.config, base.weights, readAdapter(path, base.config)));
}

async function vllmCompletion({ base, adapters }: EngineState, given: unknown): Promise<Reply> {
  const body = vllmSchema.parse(given);
  const decoder = body.model === 'base' ? base : adapters.get(body.model);
  if (!decoder) return refuse(404, `The model \`${body.model}\` does not exist.`);
  const stopTokens = [...body.stop_token_ids, ...(body.ignore_eos ? [] : [TINY_TOKENS.end])];
  const { tokens, finishReason } = await draw(
    decoder,
    { context: body.prompt, seed: body.seed ?? anySeed(), stopTokens, maxTokens: body.max_tokens },
    { temperature: body.temperature, topK: Math.max(body.top_k, 0), topP: body.top_p },
  );
  const sequence = { tokens: [...body.prompt, ...tokens], scored: tokens.map((_, at) => body.prompt.length + at) };
  const [raw] = scoreSequences(decoder, [sequence], { temperature: 1 }).logProbs;
  const choice = {
    index: 0,
    text: '',
    token_ids: body.return_token_ids ? tokens : null,
    logprobs: typeof body.logprobs === 'number' ? { token_logprobs: raw } : null,
    finish_reason: finishReason,
  };
  return { body: { object: 'text_completion', model: body.model, choices: [choice] } };
}

function vllm(engine: EngineState, { path, body }: Call): Reply | Promise<Reply> {
  if (path === '/v1/completions') return vllmCompletion(engine, body);
  if (!engine.loraEnabled || !/^\/v1\/(un)?load_lora_adapter$/.test(path)) return NO_ROUTE;
  const { lora_name: name, lora_path: folder } = adapterSchema.parse(body);
  if (path.includes('unload')) {
    if (!engine.adapters.delete(name)) return refuse(404, `The lora adapter '${name}' cannot be found.`);
    return { body: `Success: LoRA adapter '${name}' removed successfully.` };
  }
  if (engine.adapters.has(name)) return refuse(400, `The lora adapter '${name}' has already been loaded.`);
  load(engine, name, folder);
  return { body: `Success: LoRA adapter '${name}' added successfully.` };
}

async function sglangGenerate({ base, adapters, loraEnabled }: EngineState, given: unknown): Promise<Reply> {
  const { sampling_params: params, ...body } = sglangSchema.parse(given);
  // The worst case: without LoRA, `lora_path` is ignored.
  const decoder = loraEnabled && body.lora_path ? adapters.get(body.lora_path) : base;
  if (!decoder) return refuse(400, `Got LoRA adapter that has never been loaded: ${body.lora_path}`);
  const stopTokens = params.ignore_eos ? [] : [...params.stop_token_ids, TINY_TOKENS.end];
  const { tokens, logProbs, finishReason } = await draw(
    decoder,
    { context: body.input_ids, seed: params.sampling_seed ?? anySeed(), stopTokens, maxTokens: params.max_new_tokens },
    { temperature: params.temperature, topK: Math.max(params.top_k, 0), topP: params.top_p },
  );
  // SGLang looks at the length first.
  const isCapped = finishReason === 'length' || tokens.length === params.max_new_tokens;
  const meta = {
    finish_reason: isCapped ? { type: 'length', length: tokens.length } : { type: 'stop', matched: tokens.at(-1) },
    output_token_logprobs: body.return_logprob ? tokens.map((token, at) => [logProbs[at], token, null]) : undefined,
  };
  return { body: { text: '', output_ids: tokens, meta_info: meta } };
}

function sglang(engine: EngineState, { path, body }: Call): Reply | Promise<Reply> {
  if (path === '/generate') return sglangGenerate(engine, body);
  if (!/^\/(un)?load_lora_adapter$/.test(path)) return NO_ROUTE;
  const result = (error = ''): Reply => ({
    status: error ? 400 : 200,
    body: { success: !error, error_message: error },
  });
  const { lora_name: name, lora_path: folder } = adapterSchema.parse(body);
  if (!engine.loraEnabled) return result('LoRA is not enabled. Please set `--enable-lora` to enable LoRA.');
  if (path.includes('unload'))
    return result(engine.adapters.delete(name) ? '' : `LoRA with name ${name} does not exist.`);
  if (engine.adapters.has(name)) return result(`Failed to load LoRA adapter ${name} because it is already loaded`);
  load(engine, name, folder);
  return result();
}

/** Needs an active backend. */
export async function startEngine(name: EngineName, modelFolder: string): Promise<EngineServer> {
  const engine: EngineState = { base: loadDecoder(modelFolder), adapters: new Map(), loraEnabled: true };
  const server = await serve(async (call) => {
    if (engine.key && call.authorization !== `Bearer ${engine.key}`)
      return { status: 401, body: { error: 'Unauthorized' } };
    try {
      return await { vllm, sglang }[name](engine, call);
    } catch (error) {
      return refuse(400, messageOf(error));
    }
  });
  return Object.assign(server, { engine });
}

export const asksForSample = ({ path }: Call): boolean => !path.endsWith('_lora_adapter');
