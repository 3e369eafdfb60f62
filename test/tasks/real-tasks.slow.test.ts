import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { summarise } from '../../learner/eval/summary.js';
import { serve } from '../../learner/tasks/serve.js';
import { verify } from '../../shared/environments/verify.js';
import { builtInProblem } from '../../shared/rows/askable.js';
import { Cells } from '../../shared/rows/columns.js';
import { realTaskSuite } from '../support/real-task-suite.js';
import { succeeds } from '../support/cli.js';
import { chatReply, serveChat } from '../support/engine-http.js';
import { jsonLines, project } from '../support/task-suite.js';

realTaskSuite(
  'ts',
  `import { answerPart } from 'verk';
export default {
  prompt: ({ chat }) => chat,
  liveCheck: (_, response) => answerPart(response).includes('ok') || { accepted: false, feedback: 'Say ok.' },
  verify: ({ verdict }) => (verdict === 'nan' ? { correct: true, score: NaN } : verdict),
};`,
);

test("a row's chat is kept up to its last user message", () => {
  const roles = ['system', 'user', 'assistant', 'user', 'assistant'];
  const prompt = roles.map((role, n) => ({ role, content: `M${n}` }));
  const { problem } = builtInProblem(new Cells({ prompt, answer: '7' }), { env: 'math', columns: {} });
  expect(problem).toEqual({ env: 'math', question: 'M3', answer: '7', earlierMessages: prompt.slice(0, 3) });
});

test("with `liveCheck`, a program's visible tests accept it and its hidden ones pay", () => {
  const [tests, hiddenTests] = [1, 2].map((n) => [{ args: [n], expected: n }]);
  const marks = (body, liveCheck = true) => {
    const { correct, accepted } = verify(
      { env: 'code', entryPoint: 'f', tests, hiddenTests, liveCheck },
      `\`\`\`js\nconst f = (n) => ${body}\n\`\`\``,
    );
    return [correct, accepted];
  };
  expect([marks('n'), marks('1'), marks('0'), marks('1', false)]).toEqual([
    [true, true],
    [false, true],
    [false, false],
    [false, undefined],
  ]);
});

test('`verk eval --live-check` stops at the visible tests, and says what that costs', async () => {
  const [tests, hiddenTests] = [1, 2].map((n) => [{ args: [n], expected: n }]);
  const cwd = project({ 'code.jsonl': jsonLines([{ question: 'Q', entryPoint: 'f', tests, hiddenTests }]) });
  const { url } = await serveChat(({ body }) => {
    const reply = chatReply(`\`\`\`js\nconst f = (n) => ${body.messages.length > 1 ? 'n' : '1'}\n\`\`\``);
    return { body: { ...reply.body, usage: { completion_tokens: 10, prompt_tokens: 100 * body.messages.length } } };
  });
  const summary = async (out, ...flags) => {
    await succeeds(['eval', '--url', url, '--data', 'code.jsonl', '--out', out, ...flags], { cwd });
    return JSON.parse(readFileSync(join(cwd, out, 'summary.json'), 'utf8'));
  };
  expect(await summary('key')).toMatchObject({
    verAtK: { value: 1 },
    falseAcceptShare: 0,
    tokensPerSolved: 20,
    promptTokensPerSolved: 100 + 300,
  });
  expect(await summary('live', '--live-check')).toMatchObject({
    verAtK: { value: 0 },
    falseAcceptShare: 1,
    tokensPerSolved: null,
  });
});

test('an evaluation counts the answer that would be served, and what it cost', () => {
  const attempt = (correct, accepted, tokenCount, score?) => ({
    response: '',
    extracted: null,
    correct,
    accepted,
    tokenCount,
    score,
  });
  const trajectories = [
    { attempts: [attempt(false, true, 1, 0.5)], independent: [] },
    // A right answer that the check turns down is lost.
    { attempts: [attempt(true, false, 2), attempt(false, false, 4)], independent: [attempt(true, true, 8)] },
    { attempts: [attempt(false, false, 16), attempt(true, true, 32)], independent: [attempt(false, true, 64)] },
    { attempts: [attempt(true, true, 128)], independent: [] },
  ];
  expect(
    summarise(
      trajectories.map((trajectory, index) => ({ index, messages: [], trajectories: [trajectory] })),
      2,
    ),
  ).toMatchObject({
    verAtK: { value: 0.5 },
    passAtK: { value: 0.5 },
    meanScore: 2.5 / 4,
    falseAcceptShare: 0.25,
    tokensPerSolved: (1 + 2 + 4 + 16 + 32 + 128) / 2,
    freshTokensPerSolved: (1 + 2 + 8 + 16 + 64 + 128) / 2,
  });
});

test('a task imports WebAssembly and binary files, whose content is part of its hash', async () => {
  // A module that exports add(i32, i32).
  const wasm = Buffer.from('0061736d0100000001070160027f7f017f030201000707010361646400000a09010700200020016a0b', 'hex');
  const source = `import module from './add.wasm';
import bytes from './terms.bin';
const { add } = new WebAssembly.Instance(module).exports;
export default { prompt: () => '?', verify: (_, response) => Number(response) === add(...new Uint8Array(bytes)) };`;
  const open = async (terms, binary = wasm) => {
    const served = await serve({
      env: [join(project({ 'task.ts': source, 'add.wasm': binary, 'terms.bin': Buffer.from(terms) }), 'task.ts')],
    });
    onTestFinished(() => served.stop());
    const [{ correct }] = await served.client.verify([{ problem: {}, response: '455' }]);
    return [correct, served.hashes[0]];
  };
  const [right, wrong] = [await open([200, 255]), await open([200, 254])];
  expect([right[0], wrong[0], right[1] === wrong[1]]).toEqual([true, false, false]);
  await expect(open([], 'text')).rejects.toThrow('task.ts:1: ./add.wasm is not WebAssembly');
});
