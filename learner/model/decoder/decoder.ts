import * as tf from '@tensorflow/tfjs-core';
import { range } from '../../../shared/arrays.js';
import type { PrefixTree } from '../../base/prefix-tree.js';
import type { Attend } from './attention/attention.js';
import { BlockedTree } from './attention/blocked.js';
import { type AttentionPlace, defaultAttention } from './attention/choose.js';
import { hostAttention } from './attention/host.js';
import { Block } from './block.js';
import { type DecoderConfig, EMBEDDING, FINAL_NORM, HEAD } from './config.js';
import { stagedPass } from './graph/stage.js';
import { rmsNorm } from './layers.js';
import type { Adapter } from './lora.js';
import { gather, scatter, tidy, type Traced, type Value } from './ops.js';
import { type Parameter, parameterNamed, type Parameters } from './parameter.js';
import type { Precision } from './precision.js';
import { indices, type Matrix } from './tensors.js';

/** With `both`, a stage keeps what its backward pass needs. */
type Passes = 'forward' | 'both';

export class Decoder {
  /** [vocabulary, width] */
  readonly head: Parameter;
  readonly precision: Precision;
  readonly attention: AttentionPlace;
  /** Equal for decoders that differ only in the values of their weights. */
  readonly key: string;
  /** In the order of their names. */
  readonly parameters: Parameter[];
  private readonly embedding: Parameter;
  private readonly finalGain: Parameter;
  private readonly blocks: Block[];

  constructor(
    readonly config: DecoderConfig,
    readonly weights: Parameters,
    readonly adapter?: Adapter,
    attention?: AttentionPlace,
    /** Multiplies by the quickest kernels, which round otherwise. */
    readonly tuned = false,
  ) {
    this.embedding = parameterNamed(weights, EMBEDDING);
    this.head = config.tiedEmbeddings ? this.embedding : parameterNamed(weights, HEAD);
    this.finalGain = parameterNamed(weights, FINAL_NORM);
    this.blocks = range(config.layers).map((layer) => new Block(config, layer, weights, adapter, tuned));
    this.precision = this.head.narrow ? 'bfloat16' : 'float32';
    this.attention = attention ?? defaultAttention(config, this.precision);
    this.key = JSON.stringify([config, adapter?.settings]);
    this.parameters = [...weights, ...(adapter?.weights ?? [])].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, p]) => p);
  }

  /** What training changes: the adapter if there is one, else every weight. */
  get learned(): Parameters {
    return this.adapter?.weights ?? this.weights;
  }

  /** Final hidden states, [tokens, width]. Only one layer's activations are alive at a time. */
  forward(tokens: Value, attend: Attend): Value {
    return tidy(() => {
      let x = this.embed(tokens, 'forward').output;
      for (const layer of this.blocks.keys()) {
        const input = x;
        x = tidy(() => this.runBlock(layer, input, attend, 'forward').output);
        input.dispose();
      }
      return this.finish(x, 'forward').output;
    });
  }

  /** `forward` over a whole tree, to which it may add nodes. */
  hiddenStates(tree: PrefixTree): Matrix {
    return tf.tidy(() => {
      const attend = this.overTree(tree);
      return this.forward(indices(tree.tokens), attend) as Matrix;
    });
  }

  /**
   * `hiddenStates` with its backward pass; call both inside one `tf.tidy`. With `recompute`, only each layer's input is
   * kept, and the layer runs again on the way back.
   */
  trace(tree: PrefixTree, recompute: boolean): Traced<void> {
    const attend = this.overTree(tree);
    const embedded = this.embed(indices(tree.tokens), 'both');
    let x = embedded.output;
    const backwards = this.blocks.map((_, layer) => {
      const input = x;
      const run = (passes: Passes): Traced => this.runBlock(layer, input, attend, passes);
      const kept = recompute ? undefined : run('both');
      x = kept?.output ?? tidy(() => run('forward').output);
      return (dOutput: Value) => {
        const dInput = tidy(() => (kept ?? run('both')).backward(dOutput));
        dOutput.dispose();
        return dInput;
      };
    });
    const final = this.finish(x, 'both');
    return {
      output: final.output,
      backward: (dHidden) =>
        embedded.backward(backwards.reduceRight((dOutput, backward) => backward(dOutput), final.backward(dHidden))),
    };
  }

  dispose(): void {
    for (const parameter of this.parameters) parameter.dispose();
  }

  private overTree(tree: PrefixTree): Attend {
    if (this.attention === 'host') return hostAttention(this.config, tree);
    const blocked = new BlockedTree(this.config, this.precision, tree);
    return (_layer, qkv) => blocked.attend(qkv);
  }

  private embed(tokens: Value, passes: Passes): Traced<void> {
    const { embedding, config } = this;
    const stage = {
      key: `embed ${config.vocabularySize}`,
      parameters: [embedding],
      gradients: Number(passes === 'both'),
    };
    const { outputs, backward } = stagedPass(stage, [tokens], (tokens) => ({
      outputs: [gather(embedding.operand, tokens)],
      backward(dOutput) {
        embedding.addGradient(() => scatter(dOutput, tokens, config.vocabularySize));
        return [];
      },
    }));
    return { output: outputs[0], backward: (dOutput) => void backward(dOutput) };
  }

  private finish(x: Value, passes: Passes): Traced {
    const { finalGain, config } = this;
    const stage = { key: `norm ${config.normEpsilon}`, parameters: [finalGain], gradients: Number(passes === 'both') };
    const { outputs, backward } = stagedPass(stage, [x], (x) => {
      const norm = rmsNorm(x, finalGain, config.normEpsilon);
      return { outputs: [norm.output], backward: (dOutput) => [norm.backward(dOutput)] };
    });
    return { output: outputs[0], backward: (dOutput) => backward(dOutput)[0] };
  }

  private runBlock(layer: number, x: Value, attend: Attend, passes: Passes): Traced {
    return this.blocks[layer].forward(x, (qkv) => attend(layer, qkv), passes === 'both');
  }
}
