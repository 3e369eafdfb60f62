import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readProblems } from '../../learner/data/problems.js';
import { startLocalEdge } from '../../learner/workerd/local-edge.js';
import { environmentNamed } from '../../shared/environments/registry.js';
import { Rng } from '../../shared/random.js';
import { startVerk } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { jsonLines } from '../support/task-suite.js';

const cwd = scratchFolder();

async function verk(args: string, input = '', env = {}) {
  const { child, done } = startVerk(args.split(' '), { cwd, env });
  child.stdin.end(input);
  const { code, stdout, stderr } = await done;
  return { code, stdout, stderr };
}
const fromLines = (lines: string) => lines.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));

const MIXED = String.raw`{"id": "a", "answer": 12345678901234567890, "response": "\\boxed{12345678901234567890}"}
{"id": "b", "gold": 12345678901234567891, "completion": "\\boxed{12345678901234567890}"}

{"answer": "1", "respo
{"answer": "", "response": "\\boxed{}"}
{"answer": "1", "response": null}
{"problem": {"env": "maze", "grid": "****\n*SE*\n****"}, "response": "<answer>R</answer>"}
{"problem": {"env": "markov", "hubs": 5, "statesPerHub": 6, "start": 24, "trapp": 28}, "response": [25, 27, 29]}
{"answer": 1e21, "output": [{"role": "assistant", "content": "\\boxed{10^{21}}"}]}
`;

describe('verk verify', () => {
  it('gives each row a verdict or an error, in order', async () => {
    const { code, stdout, stderr } = await verk('verify -', MIXED);
    const rows = fromLines(stdout);
    expect(rows.map(({ line, correct, error }) => [line, correct, error?.code])).toEqual([
      [1, true, undefined],
      [2, false, undefined],
      [4, undefined, 'bad_row'],
      [5, undefined, 'broken_problem'],
      [6, undefined, 'bad_row'],
      [7, true, undefined],
      [8, undefined, 'broken_problem'],
      [9, true, undefined],
    ]);
    expect(rows[0]).toMatchObject({ id: 'a', reason: 'exact_match', extracted: '12345678901234567890' });
    expect(stderr).toContain('8 rows: 3 correct (75.0% of those graded), 1 wrong, 4 not graded');
    expect(code).toBe(2);
  });

  it('gives the same through a Worker, and no verdict with a wrong key', async () => {
    const key = 'k'.repeat(32);
    const edge = await startLocalEdge({ bindings: { API_KEYS: key } });
    try {
      const remote = await verk(`verify - --edge ${edge.url}`, MIXED, { VERK_API_KEY: key });
      expect(remote).toEqual(await verk('verify -', MIXED));
      const refused = await verk(`verify - --edge ${edge.url}`, MIXED, { VERK_API_KEY: 'wrong' });
      expect(refused).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining('401') });
    } finally {
      await edge.stop();
    }
  });

  it('names the flag that grades reference solutions', async () => {
    const input = jsonLines([{ problem: 'Q?', solution: '\\boxed{2}' }]);
    const stderr = expect.stringContaining('--response-column solution');
    expect(await verk('verify -', input)).toEqual({ code: 1, stdout: '', stderr });
    expect(fromLines((await verk('verify - --response-column solution', input)).stdout)[0].correct).toBe(true);
  });

  it('applies its flags to a table', async () => {
    const flags = '--answer-column key --response-column said --id-column n --tolerance 0.01 --decimal-mark comma';
    const { code, stdout } = await verk(`verify - ${flags}`, 'n;key;said\n7;0,5;\\boxed{0.501}\n');
    expect(fromLines(stdout)).toMatchObject([{ line: 2, id: '7', correct: true, reason: 'within_tolerance' }]);
    expect(code).toBe(0);
  });

  it('grades the rows before a file breaks off, then fails', async () => {
    const { code, stdout } = await verk('verify -', '[{"answer": 1, "response": "\\\\boxed{1}"}, {"answer"');
    expect([code, fromLines(stdout)]).toMatchObject([1, [{ row: 1, correct: true }]]);
  });

  it('ends quietly when its reader leaves', async () => {
    writeFileSync(join(cwd, 'long.jsonl'), jsonLines([{ answer: 1, response: '\\boxed{1}' }]).repeat(20_000));
    const { child, done } = startVerk(['verify', 'long.jsonl'], { cwd });
    child.stdout.once('data', () => child.stdout.destroy());
    expect(await done).toMatchObject({ code: 0, stderr: '' });
  });
});

describe('verk generate', () => {
  it.each([
    ['maze', '--size 5', [40, 8], {}],
    ['markov', '--hubs 3 --states-per-hub 4 --trap', [12, 4], { hubs: 3, statesPerHub: 4, trap: expect.any(Number) }],
  ])('writes disjoint %s splits that the readers take', async (env, flags, counts, fields) => {
    expect((await verk(`generate ${env} ${flags}`)).stdout).toContain('all that exist');
    const paths = ['train', 'test'].map((split) => join(cwd, 'data', env, `${split}.jsonl`));
    const [train, test] = paths.map((path) => fromLines(readFileSync(path, 'utf8')));
    expect([train.length, test.length]).toEqual(counts);
    expect(new Set([...train, ...test].map((row) => JSON.stringify(row))).size).toBe(counts[0] + counts[1]);
    expect(train[0]).toMatchObject({ env, ...fields });
    expect(await readProblems(paths[0], { env })).toEqual({ problems: train, skipped: [] });

    const { tokens } = environmentNamed(env);
    const solved = test.map((row) => ({
      ...row,
      response: tokens?.toResponse(row, tokens.demonstrate(row, new Rng(0))),
    }));
    const graded = await verk('verify -', jsonLines(solved));
    expect(fromLines(graded.stdout).map(({ correct }) => correct)).toEqual(test.map(() => true));
  });

  it('writes nothing if too few problems exist, unless they may repeat', async () => {
    const command = 'generate maze --size 5 --test 9 --out few';
    expect(await verk(command)).toMatchObject({ code: 1, stderr: expect.stringContaining('only 8 distinct test') });
    expect(existsSync(join(cwd, 'few'))).toBe(false);
    expect((await verk(`${command} --allow-repeats`)).stdout).toContain('Wrote 9 test problems');
  });

  it('replaces files only when forced', async () => {
    const command = 'generate maze --train 5 --test 0 --out kept';
    const written = (): string => readFileSync(join(cwd, 'kept/train.jsonl'), 'utf8');
    await verk(command);
    const first = written();
    expect(await verk(`${command} --seed 1`)).toMatchObject({ code: 1, stderr: expect.stringContaining('--force') });
    expect(written()).toBe(first);
    await verk(`${command} --seed 1 --force`);
    expect(written()).not.toBe(first);
  });
});
