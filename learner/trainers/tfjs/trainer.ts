import { type Config, warmStartSteps } from '../../runs/config/resolve.js';
import { Decoder } from '../../model/decoder/decoder.js';
import { frozenCopy, type Parameters, tensorsOf } from '../../model/decoder/parameter.js';
import type { Checkpoint, CheckpointTensors, TensorFile } from '../../runs/store/checkpoints.js';
import { restoreParameters } from './saved-policy.js';
import { AdamW } from './adamw.js';
import type { Models } from '../../algorithm/update.js';
import { ValueProbe } from '../../algorithm/values/value-probe.js';

/** All the tensors of a run: the policy, its frozen starting point, the optimiser and the values of `al`. */
export class Learner implements Models {
  readonly reference: Decoder;
  readonly optimiser: AdamW;
  readonly probe?: ValueProbe;
  /** A warm-started reference exists nowhere else; a pretrained one is in its model folder. */
  private readonly storesReference: boolean;

  /** The reference is `policy` as it is now. An adapter that has had no warm start changes nothing, and is left off. */
  constructor(
    readonly policy: Decoder,
    config: Config,
  ) {
    const { weights, adapter } = policy;
    this.storesReference = config.model.path === undefined || warmStartSteps(config) > 0;
    const frozenAdapter =
      adapter && this.storesReference ? { ...adapter, weights: frozenCopy(adapter.weights) } : undefined;
    this.reference = new Decoder(policy.config, adapter ? weights : frozenCopy(weights), frozenAdapter);
    this.optimiser = new AdamW(policy.learned, config.update);
    if (config.estimator === 'al') this.probe = new ValueProbe(policy.config.width, config.maxAttempts);
  }

  tensors(step: number): CheckpointTensors {
    return Object.fromEntries(this.stored(step).map(([file, parameters]) => [file, tensorsOf(parameters)]));
  }

  restore(checkpoint: Checkpoint): void {
    for (const [file, parameters] of this.stored(checkpoint.progress.step))
      restoreParameters(parameters, checkpoint, file);
    this.optimiser.steps = checkpoint.progress.optimiserSteps;
  }

  dispose(): void {
    for (const part of [this.policy, this.reference, this.optimiser, this.probe]) part?.dispose();
  }

  private stored(step: number): [TensorFile, Parameters][] {
    const files: [TensorFile, Parameters][] = [
      ['model', this.policy.learned],
      ['optimiser', this.optimiser.moments],
    ];
    if (this.storesReference) files.push(['reference', this.reference.learned]);
    // Step 0 has no values yet, so all estimators can start from one checkpoint.
    if (this.probe?.sums.size && step > 0) files.push(['values', this.probe.sums]);
    return files;
  }
}
