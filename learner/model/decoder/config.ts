import { z } from 'zod';

const size = z.int().min(1);

const ropeScalingSchema = z.object({
  type: z.literal('llama3'),
  factor: z.number().positive(),
  lowFrequencyFactor: z.number().positive(),
  highFrequencyFactor: z.number().positive(),
  originalPositions: size,
});

/** One decoder serves the from-scratch models and the Qwen3, Qwen2 and Llama families. */
export const decoderConfigSchema = z.object({
  vocabularySize: size,
  width: size,
  layers: size,
  heads: size,
  kvHeads: size,
  headSize: size,
  mlpWidth: size,
  normEpsilon: z.number().positive(),
  ropeTheta: z.number().positive(),
  ropeScaling: ropeScalingSchema.optional(),
  /** The longest context, if the model has a limit. */
  maxPositions: size.optional(),
  qkNorm: z.boolean(),
  qkvBias: z.boolean(),
  tiedEmbeddings: z.boolean(),
});
export type DecoderConfig = z.infer<typeof decoderConfigSchema>;

export const PROJECTIONS = ['q_proj', 'k_proj', 'v_proj', 'o_proj', 'gate_proj', 'up_proj', 'down_proj'] as const;
export type Projection = (typeof PROJECTIONS)[number];

export const EMBEDDING = 'model.embed_tokens.weight';
export const FINAL_NORM = 'model.norm.weight';
export const HEAD = 'lm_head.weight';

export function projectionPath(layer: number, projection: Projection): string {
  const block = ['gate_proj', 'up_proj', 'down_proj'].includes(projection) ? 'mlp' : 'self_attn';
  return `model.layers.${layer}.${block}.${projection}`;
}

export function projectionShape(config: DecoderConfig, projection: Projection): [outputs: number, inputs: number] {
  const { width, mlpWidth } = config;
  const queries = config.heads * config.headSize;
  const keys = config.kvHeads * config.headSize;
  const shapes: Record<Projection, [number, number]> = {
    q_proj: [queries, width],
    k_proj: [keys, width],
    v_proj: [keys, width],
    o_proj: [width, queries],
    gate_proj: [mlpWidth, width],
    up_proj: [mlpWidth, width],
    down_proj: [width, mlpWidth],
  };
  return shapes[projection];
}

/** Every weight of the model, under Hugging Face's names and in its layouts. */
export function weightShapes(config: DecoderConfig): Map<string, number[]> {
  const shapes = new Map<string, number[]>([[EMBEDDING, [config.vocabularySize, config.width]]]);
  for (let layer = 0; layer < config.layers; layer++) {
    const prefix = `model.layers.${layer}`;
    shapes.set(`${prefix}.input_layernorm.weight`, [config.width]);
    shapes.set(`${prefix}.post_attention_layernorm.weight`, [config.width]);
    if (config.qkNorm) {
      for (const norm of ['q_norm', 'k_norm']) shapes.set(`${prefix}.self_attn.${norm}.weight`, [config.headSize]);
    }
    for (const projection of PROJECTIONS) {
      const shape = projectionShape(config, projection);
      shapes.set(`${projectionPath(layer, projection)}.weight`, shape);
      if (config.qkvBias && /^[qkv]_/.test(projection))
        shapes.set(`${projectionPath(layer, projection)}.bias`, [shape[0]]);
    }
  }
  shapes.set(FINAL_NORM, [config.width]);
  if (!config.tiedEmbeddings) shapes.set(HEAD, [config.vocabularySize, config.width]);
  return shapes;
}

/** A small model to train from scratch. */
export function scratchConfig(
  vocabularySize: number,
  { width, layers, heads }: { width: number; layers: number; heads: number },
): DecoderConfig {
  return {
    vocabularySize,
    width,
    layers,
    heads,
    kvHeads: heads,
    headSize: width / heads,
    mlpWidth: 2 * width,
    normEpsilon: 1e-6,
    ropeTheta: 10_000,
    qkNorm: false,
    qkvBias: false,
    tiedEmbeddings: false,
  };
}
