import { resolve } from 'node:path';
import type { Sampler } from '../../shared/rollouts/sampler.js';
import type { Codec } from '../model/codecs/codec.js';
import { isHubName } from '../model/pretrained/hub.js';
import type { Config } from '../runs/config/config.js';

/** The model under evaluation. */
export interface Policy {
  /** The model's name, for people. */
  name: string;
  /** What has to be the same when an evaluation goes on. */
  identity: Record<string, string | number | undefined>;
  sampler: Sampler;
  /** Whether it reads chat messages, as opposed to an environment's own tokens. */
  readsText: boolean;
  /** Trajectories that it should be given in one rollout call. */
  batchTrajectories: number;
  /** Rollout calls in flight. */
  parallelCalls: number;
  /** What has turned out so far about a server that a reader of the results must know. */
  caveats?: ReadonlySet<string>;
  /** Present if it is sent token ids. */
  codec?: Codec;
  close?(): unknown;
}

/** Both are a run's checkpoint. A `folder` alone is a model's folder or name, and a `config` alone its untrained model. */
export interface ModelSource {
  folder?: string;
  config?: Config;
}

export function nameOf({ folder, config }: ModelSource, step: number | undefined): string {
  if (folder === undefined) return `${config?.model.name ?? config?.model.path ?? 'A model from scratch'} (untrained)`;
  return (isHubName(folder) ? folder : resolve(folder)) + (step === undefined ? '' : ` at step ${step}`);
}
