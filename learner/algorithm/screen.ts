// After a warm start most groups succeed throughout and teach nothing. One greedy try finds the problems that are left.
import { existsSync } from 'node:fs';
import { chunks } from '../../shared/arrays.js';
import { VerkError } from '../../shared/errors.js';
import { deriveSeed } from '../../shared/random.js';
import { type BriefGroup, scoreOf } from '../../shared/schemas/rollouts.js';
import { PROGRESS_INTERVAL_MS, throttle } from '../base/throttle.js';
import { readScreened, type Screened, screenedFile, writeScreened } from '../runs/store/screened.js';
import { rolloutFigures } from './rollout-figures.js';
import type { Session } from './session.js';
import type { TaskSource } from './task-source.js';
import { problemsAtOnce } from './validation.js';

/** Progress is told between parts, so a sampler that could take all the problems gets parts too. */
const MOST_AT_ONCE = 1000;

/** A try without a verdict is no failure. */
const hasFailed = ({ trajectories: [{ error, attempts }] }: BriefGroup): boolean => !error && scoreOf(attempts[0]) < 1;

async function failuresOf(session: Session, source: TaskSource, task: number): Promise<Screened[]> {
  const { config, trainer, transport, reporter } = session;
  const candidates = source.toScreen();
  if (candidates.length === 0) return [];
  const named = config.tasks ? ` of ${source.config.name}` : '';
  reporter.note(`Screening ${candidates.length} training problems${named} for those that the model gets wrong.`);
  const sampler = await trainer.sampler(0);
  const request = {
    maxAttempts: 1,
    groupSize: 1,
    sampling: { ...config.sampling, temperature: 0 },
    seed: deriveSeed(config.seed, 'screen', task),
    prompts: source.config.prompts,
  };
  let groups: BriefGroup[] = [];
  const isDue = throttle(PROGRESS_INTERVAL_MS);
  for (const part of chunks(candidates, Math.min(MOST_AT_ONCE, problemsAtOnce(config, request.groupSize)))) {
    if (groups.length > 0 && isDue())
      reporter.note(`screened ${groups.length}/${candidates.length}  ${groups.filter(hasFailed).length} wrong`);
    const problems = part.map(({ problem }) => problem);
    groups = groups.concat(
      await transport.briefRollouts({ ...request, problems, problemOffset: groups.length }, sampler),
    );
  }
  rolloutFigures(groups, request.maxAttempts, reporter.note);
  const failures = candidates.filter((_, at) => hasFailed(groups[at]));
  reporter.note(
    failures.length > 0
      ? `RL trains on the ${failures.length} that it got wrong and on as many others, so the steps' figures will be under the evaluations'.`
      : 'It got none wrong, so RL trains on all of data.train.',
  );
  return failures.map((failure) => ({ task, ...failure }));
}

/** With `data.screen`, turns RL to the problems that step 0 gets wrong. `step` is the one that the run stands at. */
export async function screen(session: Session, step: number): Promise<void> {
  const { folder, tasks } = session;
  if (!tasks.sources.some(({ config }) => config.data.screen)) return;
  if (!existsSync(screenedFile(folder))) {
    if (step > 0) throw new VerkError('cannot_resume', `cannot resume ${folder}: ${screenedFile(folder)} is gone`);
    const byTask: Screened[][] = [];
    for (const [task, source] of tasks.sources.entries()) byTask.push(await failuresOf(session, source, task));
    writeScreened(folder, byTask.flat());
  }
  const screened = readScreened(folder);
  for (const [task, source] of tasks.sources.entries())
    source.focusOn(screened.filter((each) => each.task === task).map(({ index }) => index));
}
