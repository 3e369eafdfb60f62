import * as tf from '@tensorflow/tfjs-core';
import { range } from '../../shared/arrays.js';
import type { Attend, AttentionKernels } from './attention/attention.js';
import { defaultKernels } from './attention/choose.js';
import { Block } from './block.js';
import { type DecoderConfig, EMBEDDING, FINAL_NORM, HEAD } from './config.js';
import { rmsNorm } from './layers.js';
import type { Adapter } from './lora.js';
import { type Parameter, parameterNamed, type Parameters } from './parameter.js';
import { gatherRows, type Matrix, scatterRows, type Traced } from './tensors.js';

export class Decoder {
  /** [vocabulary, width] */
  readonly head: Parameter;
  private readonly embedding: Parameter;
  private readonly finalGain: Parameter;
  private readonly blocks: Block[];

  constructor(
    readonly config: DecoderConfig,
    readonly weights: Parameters,
    readonly adapter?: Adapter,
    readonly attention: AttentionKernels = defaultKernels(config),
  ) {
    this.embedding = parameterNamed(weights, EMBEDDING);
    this.head = config.tiedEmbeddings ? this.embedding : parameterNamed(weights, HEAD);
    this.finalGain = parameterNamed(weights, FINAL_NORM);
    this.blocks = range(config.layers).map((layer) => new Block(config, layer, weights, adapter));
  }

  /** What training changes: the adapter if there is one, else every weight. */
  get learned(): Parameters {
    return this.adapter?.weights ?? this.weights;
  }

  /** Final hidden states, [tokens, width]. Only one layer's activations are alive at a time. */
  forward(tokens: readonly number[], attend: Attend): Matrix {
    return tf.tidy(() => {
      let x = gatherRows(this.embedding.value as Matrix, tokens);
      for (const layer of this.blocks.keys()) {
        const input = x;
        x = tf.tidy(() => this.runBlock(layer, input, attend).output);
        input.dispose();
      }
      return rmsNorm(x, this.finalGain, this.config.normEpsilon).output;
    });
  }

  /**
   * `forward` with its backward pass; call both inside one `tf.tidy`. With `recompute`, only each layer's input is
   * kept, and the layer runs again on the way back.
   */
  trace(tokens: readonly number[], attend: Attend, recompute: boolean): Traced<void> {
    let x = gatherRows(this.embedding.value as Matrix, tokens);
    const backwards = this.blocks.map((_, layer) => {
      const input = x;
      const run = (): Traced => this.runBlock(layer, input, attend);
      const kept = recompute ? undefined : run();
      x = kept?.output ?? tf.tidy(() => run().output);
      return (dOutput: Matrix) => tf.tidy(() => (kept ?? run()).backward(dOutput));
    });
    const final = rmsNorm(x, this.finalGain, this.config.normEpsilon);
    return {
      output: final.output,
      backward: (dHidden) => {
        const dEmbedded = backwards.reduceRight((dOutput, backward) => backward(dOutput), final.backward(dHidden));
        this.embedding.addGradient(() => scatterRows(dEmbedded, tokens, this.config.vocabularySize));
      },
    };
  }

  dispose(): void {
    for (const parameter of [...this.weights.values(), ...(this.adapter?.weights.values() ?? [])]) parameter.dispose();
  }

  private runBlock(layer: number, x: Matrix, attend: Attend): Traced {
    return this.blocks[layer].forward(x, (qkv) => attend(layer, qkv));
  }
}
