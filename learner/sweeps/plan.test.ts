import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { scratchFolder } from '../../test/support/scratch.js';
import { trapConfig } from '../reports/fixtures/runs.js';
import { defaultFolder, openSweep } from './folder.js';
import { planSweep, type SweepRequest } from './plan.js';
import { jobsFor } from './run-sweep.js';
import { runsOf } from './sweep.js';
import { evaluateAlike, warmStartOf } from './warm-start.js';

const plan = (request: Partial<SweepRequest> = {}) => planSweep('markov-trap', { seeds: 2, ...request });
const namesOf = async (request: Partial<SweepRequest>) => runsOf(await plan(request)).map(({ name }) => name);

describe('a plan', () => {
  it('has all four estimators, or those named with commas or spaces', async () => {
    expect((await plan()).estimators).toEqual(['tl', 'nal', 'cal', 'cal-exact']);
    expect((await plan({ estimators: ['cal,tl', 'nal tl'] })).estimators).toEqual(['tl', 'nal', 'cal']);
  });

  it("adds the config's own estimator to the usual four", async () => {
    expect((await planSweep('guess', { seeds: 1 })).estimators).toEqual(['tl', 'nal', 'cal', 'cal-exact', 'al']);
  });

  it('crosses the varied settings, and counts seeds from the config’s', async () => {
    const runs = runsOf(
      await plan({ estimators: ['tl'], vary: ['groupSize=10,16', 'scale=true,false'], set: ['seed=7'] }),
    );
    expect(runs).toHaveLength(8);
    expect(runs[7]).toMatchObject({
      name: 'tl_groupSize=16_scale=false_seed-8',
      config: { estimator: 'tl', groupSize: 16, scale: false, seed: 8 },
    });
  });

  it('keeps the commas inside a value', async () => {
    const { variants } = await plan({ vary: ['update.betas=[0.9,0.95],[0.8,0.99]'] });
    expect(variants[1].config.update.betas).toEqual([0.8, 0.99]);
  });

  it('gives awkward values plain and distinct folder names', async () => {
    const names = await namesOf({ estimators: ['tl'], seeds: 1, vary: ['prompts.system=../a,..:a,A,a'] });
    expect(new Set(names.map((name) => name.toLowerCase())).size).toBe(4);
    for (const name of names) expect(name).toMatch(/^[\w.=-]+$/);
  });

  it.each([
    [{ estimators: ['call'] }, /"call" is unknown.*cal/],
    [{ vary: ['groupSize=10'] }, /two or more/],
    [{ vary: ['groupSize=10,10'] }, /repeated/],
    [{ vary: ['groupSiz=10,16'] }, /groupSize/],
    [{ vary: ['groupSize=1,16'] }, /groupSize/],
    [{ control: true, set: ['maxAttempts=1'] }, /one attempt already/],
    [{ vary: ['seed=1,2'] }, /--seeds/],
    [{ set: ['estimator=tl'] }, /--estimators/],
    [{ vary: ['steps=1,2'], steps: 3 }, /twice/],
  ])('refuses %j', async (request, message) => {
    await expect(plan(request)).rejects.toThrow(message);
  });

  it('shares a deployed Worker, unless that calls back to its one learner', async () => {
    const sweep = await plan({ set: ['edge.url=https://verk.example.test'] });
    expect(jobsFor(sweep, 2)).toBe(2);
    vi.stubEnv('VERK_LEARNER_TOKEN', 'token');
    onTestFinished(() => void vi.unstubAllEnvs());
    expect(jobsFor(sweep, undefined)).toBe(1);
    expect(() => jobsFor(sweep, 2)).toThrow('--jobs');
  });
});

describe('a warm start', () => {
  const nameWith = (...set: string[]): string => warmStartOf(trapConfig(...set)).name;

  it.each(['estimator=tl', 'maxAttempts=3', 'groupSize=10', 'scale=false', 'update.learningRate=1e-4', 'eval.every=3'])(
    'is shared across %s',
    (setting) => expect(nameWith(setting)).toBe(nameWith()),
  );

  it.each([
    'seed=1',
    'warmStart.steps=5',
    'model.width=64',
    'env.trap=false',
    'data.trainSplit=train',
    'backend=native',
  ])('is not shared across %s', (setting) => expect(nameWith(setting)).not.toBe(nameWith()));

  it.each(['maxAttempts=3', 'prompts.restate=true', 'sampling.temperature=0.5'])(
    'that samples is not shared across %s',
    (setting) => expect(nameWith('warmStart.retrySteps=1', setting)).not.toBe(nameWith('warmStart.retrySteps=1')),
  );

  it.each([
    ...['estimator=tl', 'groupSize=10', 'eval.every=3'].map((setting) => [setting, true]),
    ...['maxAttempts=3', 'eval.problems=7', 'sampling.topK=2', 'data.evalSplit=test'].map((setting) => [
      setting,
      false,
    ]),
  ])('gives its evaluation to a run with %s: %s', (setting, isShared) =>
    expect(evaluateAlike(warmStartOf(trapConfig()).config, trapConfig(setting))).toBe(isShared),
  );
});

describe('a sweep folder', () => {
  async function open(folder: string, request: Partial<SweepRequest>) {
    const { sweep, unlock } = await openSweep(folder, await plan(request));
    await unlock();
    return sweep;
  }

  it('takes more seeds and estimators, and never gives any up', async () => {
    const folder = scratchFolder();
    await open(folder, { estimators: ['cal'], seeds: 3, threshold: [0.5] });
    const sweep = await open(folder, { estimators: ['tl'], seeds: 1 });
    expect(sweep).toMatchObject({ estimators: ['tl', 'cal'], seeds: 3, thresholds: [0.5] });
  });

  it('refuses a changed sweep by the change', async () => {
    const folder = scratchFolder();
    await open(folder, {});
    await expect(open(folder, { steps: 5 })).rejects.toThrow('its steps is 140, not 5');
    await expect(open(folder, { vary: ['scale=true,false'] })).rejects.toThrow('it varies nothing');
  });

  it('refuses other files, and a second process', async () => {
    const folder = scratchFolder();
    const { unlock } = await openSweep(folder, await plan());
    await expect(open(folder, {})).rejects.toThrow('in use');
    await unlock();
    const used = scratchFolder();
    writeFileSync(join(used, 'notes.txt'), '');
    await expect(open(used, {})).rejects.toThrow('holds no sweep');
  });

  it('is by default the same for more seeds, and another for other settings', async () => {
    expect(defaultFolder(await plan({ seeds: 9, estimators: ['tl'] }))).toBe(defaultFolder(await plan()));
    expect(defaultFolder(await plan({ steps: 9 }))).not.toBe(defaultFolder(await plan()));
  });
});
