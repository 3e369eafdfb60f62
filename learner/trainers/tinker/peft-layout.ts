// The hosted service has its own modules for some families, and PEFT would pass over their weights.
import { z } from 'zod';
import { VerkError } from '../../../shared/errors.js';
import { sum } from '../../../shared/statistics.js';
import { createAtomically } from '../../base/durable-files.js';
import { listTensors, readValues, type StoredTensor, writeArrays } from '../../base/safetensors.js';
import { readOptionalJson } from '../../model/pretrained/json-file.js';

/** Qwen3.5's linear attention has one matrix, whose rows are those of these three in order. */
const FUSED = 'in_proj_qkv';
const PARTS = ['in_proj_q', 'in_proj_k', 'in_proj_v'];

const familySchema = z.object({ model_type: z.string().optional(), vision_config: z.unknown().optional() });

interface Matrix {
  shape: number[];
  values(): Float32Array;
}

/** Whether `toPeftLayout` can convert the adapter at `path`, of the model in `modelFolder`. */
export function isConvertible(path: string, modelFolder: string): boolean {
  const { model_type: type, vision_config: vision } = readOptionalJson(modelFolder, 'config.json', familySchema) ?? {};
  // AutoModelForCausalLM loads Qwen3.5's text model alone, which has the service's names.
  const isNested = Boolean(vision) && !type?.startsWith('qwen3_5');
  const hasExperts = listTensors(path).some(({ name }) => name.includes('.experts.'));
  return !isNested && !hasExperts && type !== 'nemotron_h';
}

/** The matrices one below another. With `diagonal`, each also has columns of its own, and the rest is zero. */
function stacked(parts: StoredTensor[], diagonal: boolean): Matrix {
  const height = sum(parts.map(({ shape }) => shape[0]));
  const partWidth = parts[0].shape[1];
  const width = diagonal ? parts.length * partWidth : partWidth;
  const values = (): Float32Array => {
    const all = new Float32Array(height * width);
    let row = 0;
    for (const [index, part] of parts.entries()) {
      const own = readValues(part);
      const column = diagonal ? index * partWidth : 0;
      for (let start = 0; start < own.length; start += partWidth) {
        all.set(own.subarray(start, start + partWidth), row++ * width + column);
      }
    }
    return all;
  };
  return { shape: [height, width], values };
}

/** Three adapters on the rows of one matrix are exactly one adapter of three times the rank. */
function fused(first: string, tensors: StoredTensor[]): Matrix {
  const parts = PARTS.map((part) => {
    const wanted = first.replace(`.${PARTS[0]}.`, `.${part}.`);
    const tensor = tensors.find(({ name }) => name === wanted);
    if (!tensor) throw new VerkError('trainer_failed', `the Tinker server's adapter has ${first} but no ${wanted}`);
    return tensor;
  });
  return stacked(parts, first.includes('.lora_B.'));
}

/** Rewrites the adapter at `path` under transformers' names, and gives the settings that its config then needs. */
export function toPeftLayout(path: string, { r, lora_alpha }: { r: number; lora_alpha: number }): object {
  const tensors = listTensors(path);
  const matrices = new Map<string, Matrix>();
  for (const tensor of tensors) {
    const { name, shape } = tensor;
    const part = PARTS.findIndex((part) => name.includes(`.${part}.`));
    if (part === 0) matrices.set(name.replace(PARTS[0], FUSED), fused(name, tensors));
    // The service calls gpt-oss's attention `attn`.
    if (part < 0) matrices.set(name.replace('.attn.', '.self_attn.'), { shape, values: () => readValues(tensor) });
  }
  if (tensors.every(({ name }) => matrices.has(name))) return {};
  createAtomically(path, (partial) => writeArrays(partial, matrices, ({ values }) => values()));
  if (matrices.size === tensors.length) return {};
  // PEFT scales by alpha over rank, which has to stay as it was.
  return { rank_pattern: { [FUSED]: PARTS.length * r }, alpha_pattern: { [FUSED]: PARTS.length * lora_alpha } };
}
