import * as tf from '@tensorflow/tfjs-core';
import { VerkError } from '../../../shared/errors.js';
import type { GroupValues } from '../../../shared/estimators/values.js';
import { yieldEventLoop } from '../../base/yield-event-loop.js';
import type { Decoder } from '../../model/decoder/decoder.js';
import { packByPrefix, PrefixTree } from '../../base/prefix-tree.js';
import { gatherRows, valuesOf } from '../../model/decoder/tensors.js';
import type { TrajectoryTokens } from '../rows.js';
import { explainedShare, type FailedState, type FailureSet, type ValueProbe } from './value-probe.js';

export interface FailureValues {
  /** For the estimator. */
  values: GroupValues[];
  explained: number | null;
  /** For the probe to learn from, once the step has been taken. */
  sets: FailureSet[];
}

interface State extends FailedState {
  value: number;
}

const NO_FEATURES = new Float64Array();

/** A group's distinct states after a failure: by attempt, and as each trajectory passed through them. */
function statesOf(group: (TrajectoryTokens | null)[]): { byAttempt: State[][]; paths: (State[] | null)[] } {
  const tree = new PrefixTree();
  const byAttempt: Map<number, State>[] = [];
  const paths = group.map((trajectory) => {
    if (!trajectory) return null;
    const { retries, solved } = trajectory;
    return retries.map((context, k) => {
      const states = (byAttempt[k] ??= new Map());
      const end = tree.add(context)[context.length - 1];
      const state = states.get(end) ?? {
        context,
        features: NO_FEATURES,
        outcomes: [],
        value: 0,
      };
      states.set(end, state);
      state.outcomes.push(Number(solved));
      return state;
    });
  });
  return { byAttempt: byAttempt.map((states) => [...states.values()]), paths };
}

/** Gives each state the features of the policy's last hidden state at the end of its context. */
async function readFeatures(policy: Decoder, probe: ValueProbe, states: State[], passTokens: number): Promise<void> {
  const { width } = policy.config;
  for (const part of packByPrefix(states, ({ context }) => context, passTokens)) {
    const tree = new PrefixTree();
    const ends = part.map(({ context }) => tree.add(context)[context.length - 1]);
    const rowOf = new Map([...new Set(ends)].map((end, row) => [end, row]));
    tf.tidy(() => {
      const hidden = valuesOf(gatherRows(policy.hiddenStates(tree), [...rowOf.keys()])); // [distinct ends, width]
      if (!hidden.every(Number.isFinite))
        throw new VerkError('non_finite', "the policy's hidden states are not finite");
      const features = new Map(
        [...rowOf].map(([end, row]) => [end, probe.featuresOf(hidden.subarray(row * width, (row + 1) * width))]),
      );
      part.forEach((state, index) => (state.features = features.get(ends[index]) ?? NO_FEATURES));
    });
    await yieldEventLoop();
  }
}

/** Values each failure that has a retry. It is the learner's own weights that are asked, whatever sampled. */
export async function valueFailures(
  policy: Decoder,
  probe: ValueProbe,
  groups: (TrajectoryTokens | null)[][],
  passTokens: number,
): Promise<FailureValues> {
  const found = groups.map(statesOf);
  const sets = found
    .flatMap(({ byAttempt }) => byAttempt.map((states, attempt) => ({ attempt, states })))
    .filter(({ states }) => states.length > 1 || states[0].outcomes.length > 1);
  await readFeatures(
    policy,
    probe,
    sets.flatMap(({ states }) => states),
    passTokens,
  );
  const predicted = probe.predict(sets);
  sets.forEach(({ states }, s) => states.forEach((state, index) => (state.value = predicted[s][index])));
  const values = found.map(({ paths }) => paths.map((path) => path && path.map(({ value }) => value)));
  return { values, explained: explainedShare(sets, predicted), sets };
}
