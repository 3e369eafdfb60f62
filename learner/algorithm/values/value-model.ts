// What a failure is worth, which the estimator `al` needs.
import { join } from 'node:path';
import { VerkError } from '../../../shared/errors.js';
import type { GroupValues } from '../../../shared/estimators/values.js';
import { type BriefGroup, scoreOf } from '../../../shared/schemas/rollouts.js';
import { packByPrefix, PrefixTree } from '../../base/prefix-tree.js';
import { findExpected, listTensors, readValues, writeArrays } from '../../base/safetensors.js';
import type { ContextFeatures } from '../../trainers/trainer.js';
import { explainedShare, type FailedState, type FailureSet, ValueProbe } from './value-probe.js';

export interface Prediction {
  /** For each group, the value of each failure that has a retry. */
  values: GroupValues[];
  /** The share of the later outcomes' variance that the values explain. Null if there is none. */
  explained: number | null;
  sets: FailureSet[];
}

const FILE = 'values.safetensors';

/** A group's distinct states after a failure: by attempt, and as each trajectory passed through them. */
function statesOf({ trajectories }: BriefGroup): { byAttempt: FailedState[][]; paths: (FailedState[] | null)[] } {
  const tree = new PrefixTree();
  const byAttempt: Map<number, FailedState>[] = [];
  const paths = trajectories.map(({ attempts, error }) => {
    if (error) return null;
    return attempts.slice(1).map((_, k) => {
      // Of attempts that had no room, only the first was asked for. The others are in the same state.
      const context = attempts.slice(0, k + 2).findLast((attempt) => attempt.context)?.context ?? [];
      const end = tree.add(context)[context.length - 1];
      byAttempt[k] ??= new Map();
      const state = byAttempt[k].get(end) ?? { context, features: new Float64Array(), outcomes: [] };
      byAttempt[k].set(end, state);
      state.outcomes.push(scoreOf(attempts[attempts.length - 1]));
      return state;
    });
  });
  return { byAttempt: byAttempt.map((states) => [...states.values()]), paths };
}

/** Values a failure by a regression on features of the context that it leaves, such as the policy's hidden state there. */
export class ValueModel {
  private readonly probe: ValueProbe;

  constructor(
    private readonly features: ContextFeatures,
    maxAttempts: number,
    private readonly passTokens: number,
  ) {
    this.probe = new ValueProbe(features.width, maxAttempts);
  }

  /** Predicts from earlier steps alone, so that no value has seen its own outcome. */
  async predict(groups: BriefGroup[]): Promise<Prediction> {
    const found = groups.map(statesOf);
    const sets = found
      .flatMap(({ byAttempt }) => byAttempt.map((states, attempt) => ({ attempt, states })))
      .filter(({ states }) => states.length > 1 || states[0].outcomes.length > 1);
    const states = sets.flatMap((set) => set.states);
    for (const part of packByPrefix(states, ({ context }) => context, this.passTokens)) {
      const hidden = await this.features.after(part.map(({ context }) => context));
      if (!hidden.every((state) => state.every(Number.isFinite)))
        throw new VerkError('non_finite', "the policy's hidden states are not finite");
      for (const [index, state] of part.entries()) state.features = this.probe.featuresOf(hidden[index]);
    }
    const predicted = this.probe.predict(sets);
    const valueOf = new Map(predicted.flat().map((value, index) => [states[index], value]));
    const values = found.map(({ paths }) => paths.map((path) => path && path.map((state) => valueOf.get(state) ?? 0)));
    return { values, explained: explainedShare(sets, predicted), sets };
  }

  /** Learns from the outcomes of a prediction's groups. */
  fit({ sets }: Prediction): void {
    this.probe.fit(sets);
  }

  save(folder: string): void {
    if (this.probe.sums.size > 0) writeArrays(join(folder, FILE), this.probe.sums, ({ values }) => values);
  }

  load(folder: string): void {
    const { sums } = this.probe;
    if (sums.size === 0) return;
    for (const stored of findExpected(listTensors(join(folder, FILE)), sums, join(folder, FILE))) {
      sums.get(stored.name)?.values.set(readValues(stored));
    }
  }
}
