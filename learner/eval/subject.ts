import type { Sampler } from '../../shared/rollouts/sampler.js';
import type { Codec } from '../model/codecs/codec.js';

/** The model under evaluation. */
export interface Subject {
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
