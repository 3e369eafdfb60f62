import type { Qkv } from './attention/attention.js';
import { type DecoderConfig, type Projection, projectionPath, PROJECTIONS } from './config.js';
import { Symbolic } from './graph/graph.js';
import { type Pass, type Stage, stagedPass } from './graph/stage.js';
import { linear, type Linear, rmsNorm, swiGlu } from './layers.js';
import { type Adapter, loraName } from './lora.js';
import { add, tidy, type Traced, type Value } from './ops.js';
import { type Parameter, parameterNamed, type Parameters } from './parameter.js';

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
  /** The work before attention and that after it. All layers share their functions. */
  private readonly stages: Record<'enter' | 'leave', Stage>;

  constructor(
    private readonly config: DecoderConfig,
    layer: number,
    weights: Parameters,
    adapter: Adapter | undefined,
    tuned: boolean,
  ) {
    const linears = PROJECTIONS.map((name) => [name, findLinear(projectionPath(layer, name), weights, adapter)]);
    this.linears = Object.fromEntries(linears) as Record<Projection, Linear>;
    const gain = (name: string): Parameter => parameterNamed(weights, `model.layers.${layer}.${name}.weight`);
    const gains = {
      attention: gain('input_layernorm'),
      mlp: gain('post_attention_layernorm'),
      query: config.qkNorm ? gain('self_attn.q_norm') : undefined,
      key: config.qkNorm ? gain('self_attn.k_norm') : undefined,
    };
    this.gains = gains;
    const stage = (projections: Projection[], norms: (Parameter | undefined)[]): Stage => ({
      key: JSON.stringify([projections, config, adapter?.settings]),
      tuned,
      parameters: projections
        .map((name) => this.linears[name])
        .flatMap(({ weight, bias, lora }) => [weight, bias, lora?.down, lora?.up])
        .concat(norms)
        .filter((parameter) => parameter !== undefined),
    });
    this.stages = {
      enter: stage(['q_proj', 'k_proj', 'v_proj'], [gains.attention, gains.query, gains.key]),
      leave: stage(['o_proj', 'gate_proj', 'up_proj', 'down_proj'], [gains.mlp]),
    };
  }

  /** Without `keep`, the activations that the backward pass would need are let go. */
  forward(x: Value, attend: (qkv: Qkv) => Traced<Qkv>, keep: boolean): Traced {
    const rows = x instanceof Symbolic ? undefined : x.shape[0];
    const entered = stagedPass({ ...this.stages.enter, rows, gradients: keep ? 4 : 0 }, [x], (x) => this.enter(x));
    const [q, k, v] = entered.outputs;
    const mixed = attend({ q, k, v });
    const left = stagedPass({ ...this.stages.leave, rows, gradients: keep ? 1 : 0 }, [x, mixed.output], (x, mixed) =>
      this.leave(x, mixed),
    );
    return {
      output: left.outputs[0],
      backward(dOutput) {
        const [dMiddle, dMixed] = tidy(() => left.backward(dOutput));
        return tidy(() => {
          const d = mixed.backward(dMixed);
          return entered.backward(d.q, d.k, d.v, dMiddle)[0];
        });
      },
    };
  }

  private norm(x: Value, gain: Parameter | undefined, heads?: number): Traced {
    return gain ? rmsNorm(x, gain, this.config.normEpsilon, heads) : { output: x, backward: (dOutput) => dOutput };
  }

  /** x -> q, k, v. Its backward pass also takes the gradient that went round attention. */
  private enter(x: Value): Pass {
    const { q_proj, k_proj, v_proj } = this.linears;
    const input = this.norm(x, this.gains.attention);
    const [q, k, v] = [q_proj, k_proj, v_proj].map((layer) => linear(input.output, layer));
    const query = this.norm(q.output, this.gains.query, this.config.heads);
    const key = this.norm(k.output, this.gains.key, this.config.kvHeads);
    return {
      outputs: [query.output, key.output, v.output],
      backward(dq, dk, dv, dResidual) {
        const dQueryKey = add(q.backward(query.backward(dq)), k.backward(key.backward(dk)));
        return [add(dResidual, input.backward(add(dQueryKey, v.backward(dv))))];
      },
    };
  }

  /** x and attention's output -> the layer's output. */
  private leave(x: Value, mixed: Value): Pass {
    const out = linear(mixed, this.linears.o_proj);
    const middle = add(x, out.output);
    const input = this.norm(middle, this.gains.mlp);
    const gate = linear(input.output, this.linears.gate_proj);
    const up = linear(input.output, this.linears.up_proj);
    const gated = swiGlu(gate.output, up.output);
    const down = linear(gated.output, this.linears.down_proj);
    return {
      outputs: [add(middle, down.output)],
      backward(dOutput) {
        const d = gated.backward(down.backward(dOutput));
        const dMiddle = add(dOutput, input.backward(add(gate.backward(d.gate), up.backward(d.up))));
        return [dMiddle, out.backward(dMiddle)];
      },
    };
  }
}
