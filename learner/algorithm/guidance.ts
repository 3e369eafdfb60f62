// A group in which every trajectory fails has no advantage to learn from, so it is shown a right answer (HPT, arXiv 2509.04419).
import type { RolloutGroup } from '../../shared/schemas/rollouts.js';
import { hasGold } from '../eval/score-figures.js';
import type { TrainingRow } from './rows.js';
import type { Session } from './session.js';
import type { TaskProblem } from './task-source.js';
import { type ExampleRequest, examplesOf } from './warm-start/examples.js';

/** While the ratio is 1, the surrogate's gradient is then that of the cross-entropy. */
const ADVANTAGE = 1;

/** A first attempt, and a retry after one of the group's own failures. Nothing, unless all that were graded failed. */
function requestsFor(asked: TaskProblem, { trajectories }: RolloutGroup, group: number): ExampleRequest[] {
  const graded = trajectories.filter(({ error }) => !error);
  const hasFailed = ({ attempts }: (typeof graded)[number]): boolean => !attempts.some(({ correct }) => correct);
  if (graded.length === 0 || !graded.every((each) => hasGold(each) && hasFailed(each))) return [];
  const first = { ...asked, siblings: [], group };
  const retried = graded.find(({ attempts }) => attempts[1]?.context);
  if (!retried) return [first];
  return [first, { ...first, problem: retried.problem ?? asked.problem, context: retried.attempts[1].context }];
}

/** For each group, the rows to train on beside its own. The answers come from where the warm start's do. */
export async function guidingRows(
  session: Session,
  step: number,
  problems: TaskProblem[],
  groups: RolloutGroup[],
): Promise<TrainingRow[][]> {
  const requests = groups.flatMap((group, g) => requestsFor(problems[g], group, g));
  const examples = requests.length > 0 ? await examplesOf(session, requests, { step, setting: 'guidance' }) : [];
  return groups.map((_, g) =>
    examples
      .filter(({ group }) => group === g)
      .map(({ tokens, scored }) => ({ tokens, scored, advantages: scored.map(() => ADVANTAGE) })),
  );
}
