import { expect, test } from 'vitest';
import { loadConfig } from '../runs/config/load.js';
import { resolveConfig } from '../runs/config/settle.js';
import { planEvaluation } from './plan.js';

const URL = { url: 'http://127.0.0.1:1', env: 'maze', out: 'out' };
const RUN = resolveConfig(loadConfig('markov-trap'));

test.each([
  [{ model: 'folder' }, 'either --model DIR or --url URL'],
  [{ url: undefined }, 'either --model DIR or --url URL'],
  [{ url: 'localhost:8000' }, '--url: must be an http'],
  [{ env: undefined }, '--env is required'],
  [{ env: 'markov' }, 'markov has no chat prompt'],
  [{ env: 'math' }, '--data: math problems come from your file'],
  [{ envOptions: { hubs: 3 } }, 'unknown key "hubs"'],
  [{ data: 'file', envOptions: { size: 7 } }, 'do not apply'],
  [{ temperature: -1 }, 'temperature'],
  [{ prompt: 'Solve it.' }, 'must hold {problem}'],
  [{ samples: 600 }, '--samples x --attempts'],
])('%j is refused', (changes, message) => {
  expect(() => planEvaluation({ ...URL, ...changes })).toThrow(message);
});

test("a run's settings are the defaults, and a flag beats them even when it is 0 or false", () => {
  const options = { model: 'run', out: 'out' };
  expect(planEvaluation(options, RUN)).toMatchObject({
    settings: { env: 'markov', maxAttempts: RUN.maxAttempts, sampling: RUN.sampling },
    origin: { options: { trap: true }, split: RUN.data.evalSplit, count: RUN.eval.problems },
  });
  expect(planEvaluation({ ...options, temperature: 0, envOptions: { trap: false } }, RUN)).toMatchObject({
    settings: { sampling: { temperature: 0 } },
    origin: { options: { trap: false } },
  });
  expect(() => planEvaluation({ ...options, env: 'maze' }, RUN)).toThrow('from scratch on markov');
});
