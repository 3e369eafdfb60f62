import * as tf from '@tensorflow/tfjs-core';
import { range } from '../../shared/arrays.js';
import { VerkError } from '../../shared/errors.js';
import type { GroupValues } from '../../shared/estimators/values.js';
import type { BriefGroup } from '../../shared/schemas/rollouts.js';
import { breathe } from '../breathe.js';
import type { Decoder } from '../model/decoder.js';
import { packByPrefix, PrefixTree } from '../model/prefix-tree.js';
import { gatherRows, valuesOf } from '../model/tensors.js';
import type { Codec } from '../policy/codec.js';
import { attemptContexts } from './rows.js';
import { explainedShare, type FailureSet, type ValueProbe } from './value-probe.js';

export interface FailureValues {
  /** For the estimator. */
  values: GroupValues[];
  explained: number | null;
  /** For the probe to learn from, once the step has been taken. */
  sets: FailureSet[];
}

interface Failure {
  /** All that the policy had read when it began its retry. */
  context: number[];
  outcome: number;
  /** The values of its trajectory, to be filled in. */
  values: number[];
}

/** The features of the policy's last hidden state at the end of each context. */
async function featuresAfter(
  policy: Decoder,
  probe: ValueProbe,
  contexts: number[][],
  passTokens: number,
): Promise<Map<number[], Float64Array>> {
  const { width } = policy.config;
  const features = new Map<number[], Float64Array>();
  for (const part of packByPrefix(contexts, (context) => context, passTokens)) {
    const tree = new PrefixTree();
    const contextsAt = new Map<number, number[][]>();
    for (const context of part) {
      const end = tree.add(context)[context.length - 1];
      if (!contextsAt.get(end)?.push(context)) contextsAt.set(end, [context]);
    }
    tf.tidy(() => {
      const hidden = policy.forward(tree.tokens, policy.attention.overTree(policy.config, tree));
      const states = valuesOf(gatherRows(hidden, [...contextsAt.keys()])); // [ends, width]
      if (!states.every(Number.isFinite))
        throw new VerkError('non_finite', "the policy's hidden states are not finite");
      [...contextsAt.values()].forEach((alike, row) => {
        const own = probe.featuresOf(states.subarray(row * width, (row + 1) * width));
        for (const context of alike) features.set(context, own);
      });
    });
    await breathe();
  }
  return features;
}

/** Values each failure that has a retry. It is the learner's own weights that are asked, whatever sampled. */
export async function valueFailures(
  { policy, probe, codec }: { policy: Decoder; probe: ValueProbe; codec: Codec },
  groups: BriefGroup[],
  passTokens: number,
): Promise<FailureValues> {
  const values = groups.map(({ trajectories }) =>
    trajectories.map(({ attempts, error }) => (error ? null : attempts.slice(1).map(() => 0))),
  );
  const failureSets = groups.flatMap(({ prompt, trajectories }, g) => {
    const byTrajectory = trajectories.flatMap(({ attempts }, n): Failure[][] => {
      const own = values[g][n];
      if (!own) return [];
      const outcome = Number(attempts[attempts.length - 1].correct);
      return [
        attemptContexts(codec, prompt, attempts)
          .slice(1)
          .map((context) => ({ context, outcome, values: own })),
      ];
    });
    return range(Math.max(0, ...byTrajectory.map(({ length }) => length)))
      .map((attempt) => ({ attempt, failures: byTrajectory.flatMap((own) => own[attempt] ?? []) }))
      .filter(({ failures }) => failures.length > 1);
  });

  const contexts = failureSets.flatMap(({ failures }) => failures.map(({ context }) => context));
  const features = await featuresAfter(policy, probe, contexts, passTokens);
  const sets = failureSets.map(({ attempt, failures }) => ({
    attempt,
    features: failures.flatMap(({ context }) => features.get(context) ?? []),
    outcomes: failures.map(({ outcome }) => outcome),
  }));
  const predicted = probe.predict(sets);
  failureSets.forEach(({ attempt, failures }, s) =>
    failures.forEach((failure, i) => (failure.values[attempt] = predicted[s][i])),
  );
  return { values, explained: explainedShare(sets, predicted), sets };
}
