// The rollouts of one step. With `overlap` they are sampled a step early, and a checkpoint keeps those of the next step.
import { createReadStream, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Diagnostics } from '../../shared/estimators/diagnostics.js';
import { deriveSeed } from '../../shared/random.js';
import type { Sampler } from '../../shared/rollouts/sampler.js';
import type { BriefGroup, RolloutGroup } from '../../shared/schemas/rollouts.js';
import { writeDurably } from '../base/durable-files.js';
import type { RolloutFigures, ScoredOutcomes, TrainRow } from '../runs/store/metrics.js';
import { diagnosticsByVerdicts, replaceFlatGroups } from './dynamic-sampling.js';
import { guidingRows } from './guidance.js';
import { figuresByTask, outcomesOf, rolloutFigures } from './rollout-figures.js';
import { type TrainingRow, withRefusalsPaid } from './rows.js';
import type { Session } from './session.js';
import { taskByTask } from './task-set.js';
import type { TaskProblem } from './task-source.js';
import { now, timed } from './timed-sampler.js';

const FILE = 'next-batch.jsonl';

/** With `guidance`, a group that failed has right answers to train on. */
type GuidedGroup = BriefGroup & { guides?: TrainingRow[] };

export interface Batch {
  groups: GuidedGroup[];
  /** Of the problems as they were first sampled, since the replaced groups are the easiest and the hardest. */
  figures: Partial<Diagnostics> &
    ScoredOutcomes &
    RolloutFigures &
    Pick<TrainRow, 'redrawnGroups' | 'guidedGroups' | 'byTask'>;
  seconds: Omit<TrainRow['phaseSeconds'], 'update'>;
}

export async function sampleBatch(session: Session, step: number, policy: Sampler): Promise<Batch> {
  const { config, transport, tasks, reporter } = session;
  const { maxAttempts, groupSize, sampling } = config;
  const sampler = timed(policy);
  const started = now();
  const problems = await tasks.training(step);

  const problemsReady = now();
  const problemOf = new Map<BriefGroup, TaskProblem>();
  const rollOut = async (batch: TaskProblem[], ...round: number[]): Promise<BriefGroup[]> => {
    const seed = deriveSeed(config.seed, 'rollouts', step, ...round);
    const request = { maxAttempts, groupSize, sampling, seed };
    // A retry's right answer has to fit the hidden state of its trajectory, which a brief reply leaves out.
    const played = await taskByTask<TaskProblem, BriefGroup>(batch, (own, { prompts }, problemOffset) =>
      transport[config.guidance ? 'rollouts' : 'briefRollouts'](
        { ...request, problems: own.map(({ problem }) => problem), prompts, problemOffset },
        sampler,
      ),
    );
    const groups = withRefusalsPaid(played, config);
    for (const [g, group] of groups.entries()) problemOf.set(group, batch[g]);
    return groups;
  };
  const first = await rollOut(problems);
  const names = problems.map(({ task }) => task.name);
  const figures = {
    ...outcomesOf(first, maxAttempts),
    ...rolloutFigures(first, maxAttempts, reporter.note),
    ...(config.tasks && { byTask: figuresByTask(first, names, maxAttempts) }),
  };
  const refilled = config.redraws
    ? await replaceFlatGroups(first, config, async (round) => rollOut(await tasks.replacements(step, round), round))
    : undefined;
  const groups = refilled?.groups ?? first;
  const asked = groups.map((group) => problemOf.get(group) as TaskProblem);
  const guides = config.guidance ? await guidingRows(session, step, asked, groups as RolloutGroup[]) : undefined;
  return {
    groups: guides ? groups.map((group, g) => ({ ...group, guides: guides[g] })) : groups,
    figures: {
      ...(guides && { guidedGroups: guides.filter((rows) => rows.length > 0).length }),
      ...(refilled && { ...diagnosticsByVerdicts(first, config), redrawnGroups: refilled.replaced }),
      ...figures,
    },
    seconds: {
      problems: problemsReady - started,
      sampling: sampler.seconds,
      relay: now() - problemsReady - sampler.seconds,
    },
  };
}

/** A group a line, since a large batch is longer than a string can be. */
export function saveBatch(checkpoint: string, { groups, ...head }: Batch): void {
  writeDurably(join(checkpoint, FILE), 'w', (descriptor) => {
    for (const line of [head, ...groups]) writeFileSync(descriptor, `${JSON.stringify(line)}\n`);
  });
}

export async function loadBatch(checkpoint: string): Promise<Batch> {
  const lines: unknown[] = [];
  for await (const line of createInterface(createReadStream(join(checkpoint, FILE)))) lines.push(JSON.parse(line));
  return { ...(lines[0] as Omit<Batch, 'groups'>), groups: lines.slice(1) as BriefGroup[] };
}
