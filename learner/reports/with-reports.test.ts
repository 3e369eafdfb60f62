import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFolder } from '../../test/support/scratch.js';
import { appendMetrics } from '../runs/store/metrics.js';
import { evalRow, trapConfig, writeRun } from './fixtures/runs.js';
import { liveApp } from './live/app.js';
import { withReports } from './with-reports.js';

function newRun(...set: string[]) {
  const config = trapConfig(...set);
  const notes: string[] = [];
  const reporter = { note: (message: string) => notes.push(message), warmStart() {}, row() {} };
  return { folder: writeRun(scratchFolder(), config, []), config, reporter, notes };
}

function record({ folder, reporter }, row): void {
  appendMetrics(folder, row);
  reporter.row(row);
}

it('serves the report while the run lasts, and sends an open page the last one', async () => {
  const run = newRun('steps=10');
  let url: string;
  let events: Promise<string>;
  await withReports(run, async (context) => {
    url = /http:\/\/127\.0\.0\.1:\d+\//.exec(run.notes[0])[0];
    expect(await (await fetch(url)).text()).toContain('no step yet');
    events = (await fetch(`${url}events`)).text();
    record(context, evalRow(10, 0.912));
  });
  expect(await events).toMatch(/no step yet.*0\.912.*event: end/s);
  await expect(fetch(url)).rejects.toThrow();
  expect(run.notes.at(-1)).toContain(`Report: ${join(run.folder, 'report.html')}`);
});

it.each([
  ['127.0.0.1:4000', 200],
  ['localhost:9', 200],
  ['example.test', 403],
  ['localhost.example.test', 403],
  ['', 403],
])('answers the Host "%s" with %d', async (host, status) => {
  const app = liveApp(newRun().folder, AbortSignal.abort());
  for (const path of ['/', '/events']) expect((await app.request(path, { headers: { host } })).status).toBe(status);
});

it('serves nothing when turned off, and writes no event files unless asked', async () => {
  const run = newRun('report.live=false');
  await withReports(run, async (context) => record(context, evalRow(0, 0.7)));
  expect(run.notes).toHaveLength(1);
  expect(readdirSync(run.folder).sort()).toEqual(['config.json', 'metrics.jsonl', 'report.html']);
});

it('leaves a report of a run that stops early, but none of a run that never began', async () => {
  const run = newRun();
  const path = join(run.folder, 'report.html');
  await expect(withReports(run, () => Promise.reject(new Error('no edge')))).rejects.toThrow('no edge');
  expect(existsSync(path)).toBe(false);
  const stopped = withReports(run, async (context) => {
    record(context, evalRow(0, 0.7));
    throw new Error('cut off');
  });
  await expect(stopped).rejects.toThrow('cut off');
  expect(readFileSync(path, 'utf8')).toContain('unfinished, at step 0 of 140');
});

it('goes on, and says so once, when the event files cannot be written', async () => {
  const run = newRun('report.live=false', 'report.tensorboard=true');
  writeFileSync(join(run.folder, 'tensorboard'), 'in the way');
  await withReports(run, async (context) => [0, 10].forEach((step) => record(context, evalRow(step, 0.7))));
  expect(run.notes).toEqual([
    expect.stringContaining("TensorBoard's files end here"),
    expect.stringContaining('RL made no clear change'),
    expect.stringContaining('Report:'),
  ]);
});
