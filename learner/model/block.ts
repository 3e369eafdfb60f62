import * as tf from '@tensorflow/tfjs-core';
import type { Qkv } from './attention/attention.js';
import { type DecoderConfig, type Projection, projectionPath, PROJECTIONS } from './config.js';
import { linear, type Linear, rmsNorm, swiGlu } from './layers.js';
import { type Adapter, loraName } from './lora.js';
import { type Parameter, parameterNamed, type Parameters } from './parameter.js';
import type { Matrix, Traced } from './tensors.js';

function findLinear(path: string, weights: Parameters, adapter?: Adapter): Linear {
  const down = adapter?.weights.get(loraName(path, 'A'));
  const lora = adapter &&
    down && {
      down,
      up: parameterNamed(adapter.weights, loraName(path, 'B')),
      scale: adapter.settings.alpha / adapter.settings.rank,
    };
  return { weight: parameterNamed(weights, `${path}.weight`), bias: weights.get(`${path}.bias`), lora };
}

/** One layer: pre-norm attention, then a pre-norm SwiGLU MLP. Activations are [tokens, width], with no padding. */
export class Block {
  private readonly linears: Record<Projection, Linear>;
  private readonly gains: Record<'attention' | 'mlp' | 'query' | 'key', Parameter | undefined>;

  constructor(
    private readonly config: DecoderConfig,
    layer: number,
    weights: Parameters,
    adapter?: Adapter,
  ) {
    const linears = PROJECTIONS.map((name) => [name, findLinear(projectionPath(layer, name), weights, adapter)]);
    this.linears = Object.fromEntries(linears) as Record<Projection, Linear>;
    const gain = (name: string): Parameter => parameterNamed(weights, `model.layers.${layer}.${name}.weight`);
    this.gains = {
      attention: gain('input_layernorm'),
      mlp: gain('post_attention_layernorm'),
      query: config.qkNorm ? gain('self_attn.q_norm') : undefined,
      key: config.qkNorm ? gain('self_attn.k_norm') : undefined,
    };
  }

  forward(x: Matrix, attend: (qkv: Qkv) => Traced<Qkv>): Traced {
    const attention = this.attention(x, attend);
    const middle = tf.add<Matrix>(x, attention.output);
    const mlp = this.mlp(middle);
    return {
      output: tf.add(middle, mlp.output),
      backward(dOutput) {
        const dMiddle = tf.tidy(() => tf.add<Matrix>(dOutput, mlp.backward(dOutput)));
        return tf.tidy(() => tf.add(dMiddle, attention.backward(dMiddle)));
      },
    };
  }

  private norm(x: Matrix, gain: Parameter | undefined): Traced {
    return gain ? rmsNorm(x, gain, this.config.normEpsilon) : { output: x, backward: (dOutput) => dOutput };
  }

  private attention(x: Matrix, attend: (qkv: Qkv) => Traced<Qkv>): Traced {
    const { q_proj, k_proj, v_proj, o_proj } = this.linears;
    const input = this.norm(x, this.gains.attention);
    const [q, k, v] = [q_proj, k_proj, v_proj].map((layer) => linear(input.output, layer));
    const query = this.norm(q.output, this.gains.query);
    const key = this.norm(k.output, this.gains.key);
    const mixed = attend({ q: query.output, k: key.output, v: v.output });
    const out = linear(mixed.output, o_proj);
    return {
      output: out.output,
      backward(dOutput) {
        const d = mixed.backward(out.backward(dOutput));
        const dQueryKey = tf.add(q.backward(query.backward(d.q)), k.backward(key.backward(d.k)));
        return input.backward(tf.add(dQueryKey, v.backward(d.v)));
      },
    };
  }

  private mlp(x: Matrix): Traced {
    const input = this.norm(x, this.gains.mlp);
    const gate = linear(input.output, this.linears.gate_proj);
    const up = linear(input.output, this.linears.up_proj);
    const gated = swiGlu(gate.output, up.output);
    const down = linear(gated.output, this.linears.down_proj);
    return {
      output: down.output,
      backward(dOutput) {
        const d = gated.backward(down.backward(dOutput));
        return input.backward(tf.add(gate.backward(d.gate), up.backward(d.up)));
      },
    };
  }
}
