// Hugging Face's config.json, both as the hub has it (rope_theta, rope_scaling) and as transformers 5 writes it
// (rope_parameters). Whatever the decoder would compute differently from transformers is refused.
import { z } from 'zod';
import { VerkError } from '../../../shared/errors.js';
import { parseOrThrow } from '../../../shared/validation.js';
import type { DecoderConfig } from '../decoder/config.js';

/** By `model_type`. */
const FAMILIES = new Map([
  ['qwen3', { architecture: 'Qwen3ForCausalLM', qkNorm: true, qkvBias: false }],
  ['qwen2', { architecture: 'Qwen2ForCausalLM', qkNorm: false, qkvBias: true }],
  ['llama', { architecture: 'LlamaForCausalLM', qkNorm: false, qkvBias: false }],
]);
const QWEN3_HEAD_SIZE = 128;

const size = z.int().min(1);
const positive = z.number().positive();

const identitySchema = z.object({ model_type: z.string(), architectures: z.array(z.string()).nullish() });

const ropeSchema = z.looseObject({
  rope_type: z.string().optional(),
  type: z.string().optional(),
  rope_theta: positive.optional(),
  partial_rotary_factor: z.number().nullish(),
});

const llama3Schema = z.object({
  factor: positive,
  low_freq_factor: positive,
  high_freq_factor: positive,
  original_max_position_embeddings: size,
});

// The defaults are transformers' own.
const hubSchema = z.object({
  model_type: z.string(),
  vocab_size: size,
  hidden_size: size,
  intermediate_size: size,
  num_hidden_layers: size,
  num_attention_heads: size,
  num_key_value_heads: size.nullish(),
  head_dim: size.nullish(),
  max_position_embeddings: size.nullish(),
  rms_norm_eps: positive.default(1e-6),
  tie_word_embeddings: z.boolean().default(false),
  rope_theta: positive.default(10_000),
  rope_scaling: ropeSchema.nullish(),
  rope_parameters: ropeSchema.nullish(),
  partial_rotary_factor: z.number().nullish(),
  hidden_act: z.string().default('silu'),
  attention_bias: z.boolean().default(false),
  mlp_bias: z.boolean().default(false),
  use_sliding_window: z.boolean().default(false),
  sliding_window: z.number().nullable().default(4096),
  max_window_layers: z.int().default(28),
  layer_types: z.array(z.string()).nullish(),
  quantization_config: z.object({ quant_method: z.string().default('quantization_config') }).nullish(),
});
type HubConfig = z.infer<typeof hubSchema>;

export const UNSUPPORTED_MODEL = 'unsupported_model';

const unsupported = (what: string, advice = ''): VerkError =>
  new VerkError(UNSUPPORTED_MODEL, `${what} is not supported${advice && `; ${advice}`}`);

function refuseMissingFeatures(hub: HubConfig): void {
  if (hub.quantization_config) {
    throw unsupported(`quantisation (${hub.quantization_config.quant_method})`, 'use bf16, fp16 or fp32 weights');
  }
  if (!['silu', 'swish'].includes(hub.hidden_act)) throw unsupported(`the activation ${hub.hidden_act}`);
  // Qwen2 has its q, k and v biases whatever the flag says. Elsewhere the flag gives o_proj one too.
  if (hub.attention_bias && hub.model_type !== 'qwen2') throw unsupported('attention_bias');
  if (hub.mlp_bias) throw unsupported('mlp_bias');
  // Qwen2.5 names a window that it does not use.
  const slides = hub.use_sliding_window && hub.sliding_window !== null && hub.max_window_layers < hub.num_hidden_layers;
  const layerTypes = hub.layer_types ?? (slides ? ['sliding_attention'] : []);
  const other = layerTypes.find((type) => type !== 'full_attention');
  if (other) throw unsupported(other === 'sliding_attention' ? 'a sliding window (sliding_attention)' : other);
}

function readRope(hub: HubConfig): Pick<DecoderConfig, 'ropeTheta' | 'ropeScaling'> {
  const rope = { ...hub.rope_parameters, ...hub.rope_scaling };
  const ropeTheta = rope.rope_theta ?? hub.rope_theta;
  if ((rope.partial_rotary_factor ?? hub.partial_rotary_factor ?? 1) !== 1) throw unsupported('partial_rotary_factor');
  const type = hub.rope_scaling?.rope_type ?? rope.type ?? rope.rope_type ?? 'default';
  if (type === 'default') return { ropeTheta };
  if (type !== 'llama3') throw unsupported(`the RoPE scaling ${type}`, 'verk has llama3 scaling only');
  const scaling = parseOrThrow(llama3Schema, rope, { code: 'bad_model', path: ['rope_scaling'] });
  return {
    ropeTheta,
    ropeScaling: {
      type,
      factor: scaling.factor,
      lowFrequencyFactor: scaling.low_freq_factor,
      highFrequencyFactor: scaling.high_freq_factor,
      originalPositions: scaling.original_max_position_embeddings,
    },
  };
}

export function fromHubConfig(json: unknown): DecoderConfig {
  // The family comes first: another one's config lacks the fields below, and that would be the wrong complaint.
  const { model_type: type, architectures } = parseOrThrow(identitySchema, json, { code: 'bad_model' });
  const family = FAMILIES.get(type);
  const architecture = architectures?.[0] ?? family?.architecture;
  if (!family || architecture !== family.architecture) {
    const known = Array.from(FAMILIES.values(), (known) => known.architecture).join(', ');
    throw unsupported(
      `the architecture ${architecture ?? type} (model_type ${type})`,
      `verk's own learner loads ${known}`,
    );
  }
  const hub = parseOrThrow(hubSchema, json, { code: 'bad_model' });
  refuseMissingFeatures(hub);

  const heads = hub.num_attention_heads;
  const kvHeads = hub.num_key_value_heads ?? heads;
  const headSize = hub.head_dim ?? (type === 'qwen3' ? QWEN3_HEAD_SIZE : Math.floor(hub.hidden_size / heads));
  if (heads % kvHeads !== 0) throw new VerkError('bad_model', 'num_key_value_heads: must divide num_attention_heads');
  if (headSize % 2 !== 0) throw new VerkError('bad_model', 'head_dim: must be even');
  return {
    vocabularySize: hub.vocab_size,
    width: hub.hidden_size,
    layers: hub.num_hidden_layers,
    heads,
    kvHeads,
    headSize,
    mlpWidth: hub.intermediate_size,
    normEpsilon: hub.rms_norm_eps,
    ...readRope(hub),
    maxPositions: hub.max_position_embeddings ?? undefined,
    qkNorm: family.qkNorm,
    qkvBias: family.qkvBias,
    tiedEmbeddings: hub.tie_word_embeddings,
  };
}

/** In the hub's style, which both transformers 4 and 5 read. */
export function toHubConfig(config: DecoderConfig): Record<string, unknown> {
  const found = [...FAMILIES].find(([, { qkNorm, qkvBias }]) => qkNorm === config.qkNorm && qkvBias === config.qkvBias);
  if (!found) throw unsupported('QK-norm together with QKV bias');
  const { ropeScaling } = config;
  return {
    architectures: [found[1].architecture],
    model_type: found[0],
    vocab_size: config.vocabularySize,
    hidden_size: config.width,
    intermediate_size: config.mlpWidth,
    num_hidden_layers: config.layers,
    num_attention_heads: config.heads,
    num_key_value_heads: config.kvHeads,
    head_dim: config.headSize,
    max_position_embeddings: config.maxPositions,
    hidden_act: 'silu',
    rms_norm_eps: config.normEpsilon,
    tie_word_embeddings: config.tiedEmbeddings,
    rope_theta: config.ropeTheta,
    rope_scaling: ropeScaling && {
      rope_type: ropeScaling.type,
      factor: ropeScaling.factor,
      low_freq_factor: ropeScaling.lowFrequencyFactor,
      high_freq_factor: ropeScaling.highFrequencyFactor,
      original_max_position_embeddings: ropeScaling.originalPositions,
    },
  };
}
