// What a task has to do in any language. `sources` holds the same files in one of them.
import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { serve } from '../../learner/tasks/serve.js';
import { metricsOf, resultOf, runVerk, settings, succeeds } from './cli.js';
import { scratchFolder } from './scratch.js';

export function project(files) {
  const cwd = scratchFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  return cwd;
}

export const jsonLines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
export const verdictsIn = (output) => output.match(/^\{.*/gm).map((line) => JSON.parse(line));

export const toyConfig = (file) => `steps = 2
backend = "wasm"
groupSize = 4
problemsPerStep = 4
env.name = "./${file}"
model = { bytes = true, width = 8, layers = 1, heads = 1 }
sampling.maxTokens = 2
warmStart = { steps = 3, retrySteps = 2, batchSize = 4 }
eval.problems = 6
report.live = false
`;

/** A task whose `demonstrate` gives the row's `shown`, or nothing where the row lacks it. */
const SHOWING = {
  ts: `export default { prompt: () => '?', verify: (_, text) => text === '7', demonstrate: ({ shown }) => shown };`,
  py: `def prompt(problem): return "?"
def verify(problem, text): return text == "7"
def demonstrate(problem): return problem.get("shown")`,
};

/** Its checks tell what they are given, and are careless with the secret. */
const TELLING = {
  ts: `export default {
    secrets: ['ORDERS_TOKEN'],
    generate: (rng) => ({ n: rng.int(99) }),
    prompt: () => '?',
    demonstrate: () => '7',
    liveCheck(_problem, text, { calls, attempt, secrets, signal }) {
      if (text === 'throw') throw new Error('no ' + secrets.ORDERS_TOKEN);
      if (attempt === 2) console.error('asking with', secrets.ORDERS_TOKEN);
      signal.throwIfAborted();
      const token = secrets.ORDERS_TOKEN;
      return { accepted: false, feedback: [attempt, calls.length, Object.keys(secrets), token.length, token].join(' ') };
    },
    verify: (_problem, text, { secrets }) => ({ correct: text === '7', detail: secrets.ORDERS_TOKEN }),
  };`,
  py: `SECRET_VARIABLES = ["ORDERS_TOKEN"]
def generate(rng): return {"n": rng.randrange(99)}
def prompt(problem): return "?"
def demonstrate(problem): return "7"
def live_check(problem, text, calls, attempt, secrets):
    token = secrets["ORDERS_TOKEN"]
    if text == "throw": raise ValueError("no " + token)
    return {"accepted": False, "feedback": f"{attempt} {len(calls)} {','.join(secrets)} {len(token)} {token}"}
def verify(problem, text, secrets): return {"correct": text == "7", "detail": secrets["ORDERS_TOKEN"]}`,
};

export function taskSuite(ending, sources) {
  const file = `task.${ending}`;
  const template = readFileSync(new URL(`../../template/${file}`, import.meta.url), 'utf8');
  const lineOf = (text, source = sources.faulty) => source.split('\n').findIndex((line) => line.includes(text)) + 1;

  test('a check is told its attempt and its secrets, which reach no output and no run folder', async () => {
    const cwd = project({ [file]: TELLING[ending], 'verk.toml': `maxAttempts = 3\n${toyConfig(file)}` });
    const env = { ORDERS_TOKEN: 'tok-12345678', OTHER_TOKEN: 'other' };
    const refused = await runVerk(['train', 'verk.toml', '--out', 'run'], { cwd });
    expect(refused).toMatchObject({ code: 1, output: expect.stringContaining('the secret ORDERS_TOKEN is missing') });

    const output = await succeeds(['train', 'verk.toml', '--out', 'told'], { cwd, env });
    const files = readdirSync(join(cwd, 'told'), { recursive: true, withFileTypes: true }).filter((each) =>
      each.isFile(),
    );
    const stored = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1')).join();
    expect(stored).toContain('1 0 ORDERS_TOKEN 12 [key]');
    expect(stored).toContain('2 0 ORDERS_TOKEN 12 [key]');
    writeFileSync(join(cwd, 'rows.jsonl'), jsonLines([{ response: 'throw' }]));
    const thrown = await runVerk(['verify', 'rows.jsonl', '--env', file], { cwd, env });
    expect(thrown.output).toContain('no [key]');
    expect(output + stored + thrown.output).not.toContain(env.ORDERS_TOKEN);
  });

  describe('served', () => {
    let served;
    beforeAll(async () => {
      const cwd = project({ [file]: template, [`faulty.${ending}`]: sources.faulty, ...sources.helper });
      served = await serve({ env: [join(cwd, file), join(cwd, `faulty.${ending}`)] });
    });
    afterAll(() => served.stop());
    const faulty = (responses, options) =>
      served.client.verify(
        responses.map((response) => ({ problem: { env: 'faulty' }, response })),
        options,
      );

    test('the template grades the answer part alone', async () => {
      const responses = ['[THINK]5', '<d>5', '<d>3</d>5', '5<|channel|>analysis<|message|>3', '5'];
      const items = responses.map((response) => ({ problem: { env: 'task', secret: 5 }, response }));
      const results = await served.client.verify(items, { prompts: { reasoningTags: ['<d>', '</d>'] } });
      expect(results.map(({ correct }) => correct)).toEqual([false, false, true, true, true]);
    });

    test("the template's verdicts and feedback are those of its rule", async () => {
      const secrets = [1, 2, 3, 4, 5, 6, 7];
      const cases = secrets.flatMap((secret) => [0, ...secrets, 12].map((guess) => ({ secret, guess })));
      const items = cases.map(({ secret, guess }) => ({
        problem: { env: 'task', secret },
        response: `3? No: ${guess}.`,
      }));
      const results = await served.client.verify(items, { feedback: true });
      expect(results.map(({ correct, feedback }) => correct || feedback)).toEqual(
        cases.map(({ secret, guess }) => guess === secret || (guess < secret ? 'Higher.' : 'Lower.')),
      );
      expect((await served.client.verify(items))[0]).toEqual({
        correct: false,
        reason: 'wrong_answer',
        extracted: null,
        detail: 'Higher.',
      });
    });

    test('the splits share nothing, hold everything, and do not depend on the seed', async () => {
      const secretsOf = async (split, seed) => {
        const { problems, warning } = await served.client.problems({ env: `./${file}`, split, seed, count: 30 });
        expect(warning).toContain('they repeat');
        return [...new Set(problems.map(({ secret }) => secret))].sort();
      };
      const [train, held] = [await secretsOf('train', 0), await secretsOf('test', 1)];
      expect([...train, ...held].sort()).toEqual([1, 2, 3, 4, 5, 6, 7]);
      expect(await secretsOf('test', 2)).toEqual(held);
    });

    test('each way of failing costs its own item, and names the line', async () => {
      const responses = [
        'ok',
        'throw',
        'import',
        'loop',
        'caught loop',
        'wait',
        'text',
        'number',
        'nothing',
        'no',
        'ok',
      ];
      const results = await faulty(responses);
      const at = (text) => `faulty.${ending}:${lineOf(text)}: verify`;
      const returned = (what) => `${at('verify(')} returned ${what}, not a boolean`;
      expect(results.map((result) => result.correct ?? result.error.message)).toEqual([
        true,
        expect.stringMatching(`^${at('on purpose')} (threw|raised) .*on purpose`),
        expect.stringMatching(`^helper.${ending}:2: verify`),
        expect.stringContaining(`${at('spins')} timed out`),
        expect.stringContaining(`${at('is caught')} timed out`),
        expect.stringMatching(`^faulty.${ending}:\\d+: verify timed out`),
        expect.stringContaining(returned('"yes"')),
        expect.stringContaining(returned('1')),
        expect.stringMatching(`${at('verify(')} returned (nothing|null)`),
        false,
        true,
      ]);
      expect(new Set(results.flatMap(({ error }) => error?.code ?? []))).toEqual(new Set(['verifier_failed']));
    });

    test.for(sources.fatal)('"%s" ends its process, and still costs its own item alone', async (response) => {
      const results = await faulty(['ok', response, 'no']);
      expect(results.map((result) => result.correct ?? result.error.message)).toEqual([
        true,
        expect.stringMatching(`^faulty.${ending}:\\d+: verify (never returned|crashed|timed out)`),
        false,
      ]);
    });

    test('slow calls run side by side', async () => {
      // Each waits until all have begun, so one at a time they would time out.
      expect((await faulty(Array(8).fill('meet'))).map(({ correct }) => correct)).toEqual(Array(8).fill(true));
    });

    test("the caller's feedback gets the verdict's fields", async () => {
      const [result] = await faulty(['no'], { feedback: true, prompts: { feedback: '{reason}|{detail}|{extracted}' } });
      expect(result.feedback).toBe('nope|Not {reason}.|no');
    });
  });

  test('verk verify gives the task each row as it is, whatever the task prints', async () => {
    const row =
      '{"env": "prod", "answer": "#### 7", "small": 1e-05, "big": 12345678901234567891, "output": 1, "response": "echo"}';
    const cwd = project({ [file]: sources.faulty, ...sources.helper, 'rows.jsonl': `${row}\n{"response": "throw"}\n` });
    const { code, stdout } = await runVerk(['verify', 'rows.jsonl', '--env', `./${file}`], { cwd });
    expect(code).toBe(2);
    expect(
      stdout
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toMatchObject([
      { line: 1, detail: 'env,answer,small,big,output prod #### 7 1 12345678901234567892' },
      { line: 2, error: { code: 'verifier_failed' } },
    ]);
  });

  test.for(Object.entries(sources.broken))('%s is found before training', async ([, [source, message]]) => {
    const cwd = project({ [file]: source, 'run.toml': toyConfig(file) });
    const { code, output } = await runVerk(['train', 'run.toml', '--out', 'run'], { cwd });
    expect([code, existsSync(join(cwd, 'run'))]).toEqual([1, false]);
    expect(output).toMatch(message);
    expect(output.trim().split('\n')).toHaveLength(1);
  });

  test('where demonstrate gives nothing, the warm start takes the solution in the data', async () => {
    const rows = [undefined, null, '', ' \n', '7'].map((shown, id) => ({ id, shown, solution: '7' }));
    const cwd = project({ [file]: SHOWING[ending], 'run.toml': toyConfig(file), 'rows.jsonl': jsonLines(rows) });
    const flags = settings({
      'data.train': 'rows.jsonl',
      'data.test': 'rows.jsonl',
      'warmStart.steps': 1,
      'warmStart.retrySteps': 0,
      'warmStart.batchSize': rows.length,
    });
    expect(await succeeds(['train', 'run.toml', ...flags], { cwd })).toContain('1 from the task, 4 from the data');
  });

  test('a verifier that often fails stops the run, with advice', async () => {
    const cwd = project({ [file]: sources.fragile, 'run.toml': toyConfig(file) });
    const flags = settings({ 'warmStart.steps': 0, 'warmStart.retrySteps': 0, 'data.evalSplit': 'all' });
    const { code, output } = await runVerk(['train', 'run.toml', ...flags], { cwd });
    expect(code).toBe(1);
    expect(output).toMatch(
      new RegExp(`task.${ending}:\\d+: verify[^]*An unreadable answer should be returned as wrong`),
    );
  });

  test('a run trains, resumes exactly from elsewhere, tells of a change, and opens without its task', async () => {
    const cwd = project({ [file]: template, 'run.toml': toyConfig(file) });
    const [whole, parts] = [join(cwd, 'whole'), join(cwd, 'parts')];
    await Promise.all([
      succeeds(['train', 'run.toml', '--out', whole, '--set', 'eval.every=1'], { cwd }),
      succeeds(['train', 'run.toml', '--out', parts, '--set', 'eval.every=1', '--steps', '1'], { cwd }),
    ]);
    expect(await succeeds(['resume', parts, '--steps', '2'])).not.toContain('has changed');
    expect(resultOf(parts)).toEqual(resultOf(whole));
    expect(metricsOf(whole).at(-1)).toMatchObject({ step: 2, trajectories: 6, errored: 0 });

    writeFileSync(join(cwd, file), template.replace('Higher', 'More'));
    const [resumed, evaluated] = await Promise.all([
      succeeds(['resume', parts, '--steps', '3']),
      succeeds(['eval', '--model', whole, '--out', join(cwd, 'eval')]),
    ]);
    for (const output of [resumed, evaluated])
      expect(output).toContain(`${file} or a file that it imports has changed`);
    expect(evaluated).toContain('on 6 task problems');
    renameSync(join(cwd, file), join(cwd, 'gone'));
    await succeeds(['report', whole]);
    expect(readFileSync(join(whole, 'report.html'), 'utf8')).toContain('Guess 1-7.');
  });
}
