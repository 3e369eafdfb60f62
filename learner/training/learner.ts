import * as tf from '@tensorflow/tfjs-core';
import { type Config, scratchRules } from '../config/resolve.js';
import { scratchConfig } from '../model/config.js';
import { Decoder } from '../model/decoder.js';
import { randomWeights } from '../model/initialise.js';
import { newAdapter } from '../model/lora.js';
import { parameterNamed, type Parameters, parametersFrom, tensorsOf } from '../model/parameter.js';
import { type Codec, tokenCodec } from '../policy/codec.js';
import { loadChatCodec } from '../pretrained/chat-codec.js';
import { loadDecoder } from '../pretrained/model-folder.js';
import { type Checkpoint, type CheckpointTensors, readCheckpointTensors, type TensorFile } from '../run/checkpoints.js';
import { AdamW } from './adamw.js';
import type { Models } from './update.js';

/** The policy that a config starts from. */
export function initialPolicy(config: Config): { policy: Decoder; codec: Codec } {
  const { model, lora, seed } = config;
  if (model.path === undefined) {
    const shape = scratchConfig(scratchRules(config).vocabularySize, model);
    return { policy: new Decoder(shape, randomWeights(shape, seed)), codec: tokenCodec(shape.vocabularySize) };
  }
  const codec = loadChatCodec(model.path);
  const base = loadDecoder(model.path);
  return {
    policy: lora.rank > 0 ? new Decoder(base.config, base.weights, newAdapter(base.config, lora, seed)) : base,
    codec,
  };
}

export function restoreParameters(parameters: Parameters, checkpoint: Checkpoint, file: TensorFile): void {
  const shapes = new Map([...parameters].map(([name, { value }]) => [name, value.shape]));
  for (const [name, tensor] of readCheckpointTensors(checkpoint, file, shapes))
    parameterNamed(parameters, name).assign(tensor);
}

/** All the tensors of a run: the policy, its frozen starting point and the optimiser. */
export class Learner implements Models {
  readonly reference: Decoder;
  readonly optimiser: AdamW;
  /** A warm-started reference exists nowhere else; a pretrained one is in its model folder. */
  private readonly storesReference: boolean;

  /** The reference is `policy` as it is now: with an adapter, the same base weights with the adapter off. */
  constructor(
    readonly policy: Decoder,
    config: Config,
  ) {
    const frozen = (): Parameters =>
      parametersFrom([...policy.weights].map(([name, { value }]) => [name, tf.clone(value)]));
    this.reference = new Decoder(policy.config, policy.adapter ? policy.weights : frozen());
    this.optimiser = new AdamW(policy.learned, config.update);
    this.storesReference = config.model.path === undefined;
  }

  tensors(): CheckpointTensors {
    return Object.fromEntries(this.stored().map(([file, parameters]) => [file, tensorsOf(parameters)]));
  }

  restore(checkpoint: Checkpoint): void {
    for (const [file, parameters] of this.stored()) restoreParameters(parameters, checkpoint, file);
    this.optimiser.steps = checkpoint.progress.optimiserSteps;
  }

  dispose(): void {
    for (const part of [this.policy, this.reference, this.optimiser]) part.dispose();
  }

  private stored(): [TensorFile, Parameters][] {
    const always: [TensorFile, Parameters][] = [
      ['model', this.policy.learned],
      ['optimiser', this.optimiser.moments],
    ];
    return this.storesReference ? [...always, ['reference', this.reference.weights]] : always;
  }
}
