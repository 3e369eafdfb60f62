import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { scratchFolder } from '../../../test/support/scratch.js';
import { loadConfig, presetNames, withOverrides } from './load.js';
import { configSchema } from './schema.js';
import { resolveConfig } from './settle.js';

const resolved = (preset, ...set) => resolveConfig(withOverrides(loadConfig(preset), { set }));

test.each(presetNames())('the preset %s resolves, and resolving that again changes nothing', (preset) => {
  const { model, env } = loadConfig(preset);
  const paths = [
    ...(model.path === '' ? ['model.path=model'] : []),
    ...(env.name === 'math' ? ['data.train=a', 'data.test=b'] : []),
  ];
  const config = resolved(preset, ...paths);
  expect(resolveConfig(JSON.parse(JSON.stringify(config)))).toEqual(config);
});

test.each([
  ['markov', 'stepz=1', 'unknown key "stepz"; did you mean "steps"?'],
  ['markov', 'env.hub=3', 'env: unknown key "hub"; did you mean "hubs"?'],
  ['markov', 'update.learningRate=fast', 'update.learningRate'],
  ['markov', 'update.learningRate=nan', 'update.learningRate'],
  ['markov', 'steps.more=1', 'steps is a value, not a table'],
  ['markov', 'steps', 'key=value'],
  ['markov', 'estimator=ppo', 'estimator'],
  ['markov', 'groupSize=1', 'groupSize'],
  ['markov', 'checkpoint.keep=1', 'checkpoint.keep: must be at least 2, not 1 (The latest ones to keep; the second is'],
  ['markov', 'steps=1.5', 'steps: must be a whole number, not 1.5'],
  ['markov', 'backend=gpu', 'backend: must be "auto" or "wasm" or "native", not "gpu"'],
  ['markov', 'update.dualClip=true', 'update.dualClip: must be a number, or be false, not true'],
  ['markov', 'update.betas=[0.5]', 'update.betas: must have at least 2 items'],
  ['markov', 'env.hubs=0', 'env.hubs: must be at least 1, not 0'],
  ['markov', 'sampling.temperature=0', 'sampling.temperature'],
  ['markov', 'precision=bfloat16', 'for a pretrained model'],
  ['markov', 'model.width=30', 'model.width'],
  ['markov', 'model.path=qwen', 'markov has no chat prompt'],
  ['markov', 'edge.url=localhost:8787', 'edge.url'],
  ['maze', 'env.size=8', 'env.size: must be odd'],
  ['maze', 'prompts.user=Solve it', '{problem}'],
  ['paper/math-k2', 'model.path=""', 'set it to a Hugging Face model folder or name'],
  ['paper/math-k2', 'model.path=qwen', 'set data.train and data.test'],
  ['markov-trp', 'seed=1', 'did you mean "markov-trap"?'],
])('%s with %s is refused by name', (preset, assignment, message) => {
  expect(() => resolved(preset, assignment)).toThrow(message);
});

test('flags win over --set, which wins over the file', () => {
  const raw = withOverrides(loadConfig('maze'), {
    steps: 0,
    set: ['steps=5', 'update.betas=[0.5, 0.6]', 'prompts.system=a = b'],
  });
  expect(resolveConfig(raw)).toMatchObject({
    steps: 0,
    update: { betas: [0.5, 0.6] },
    prompts: { system: 'a = b' },
    env: { size: 7 },
  });
});

test('a file reads the same with a byte-order mark, in UTF-16 and with CRLF; a syntax error shows its line', () => {
  const path = join(scratchFolder(), 'run.toml');
  const text = '\ufeffsteps = 3\r\n[env]\r\nname = "é"\r\n';
  for (const bytes of [Buffer.from(text), Buffer.from(text, 'utf16le'), Buffer.from(text, 'utf16le').swap16()]) {
    writeFileSync(path, bytes);
    expect(loadConfig(path)).toEqual({ steps: 3, env: { name: 'é' } });
  }
  writeFileSync(path, 'steps = 3\nseed = = 1\n');
  expect(() => loadConfig(path)).toThrow(/run\.toml.*2: +seed = = 1/s);
});

test('docs/config.md lists every setting', () => {
  const keysOf = ({ properties = {} }, prefix) =>
    Object.entries(properties).flatMap(([key, value]) =>
      value.properties ? keysOf(value, `${key}.`) : [prefix + key],
    );
  const page = readFileSync(new URL('../../../docs/config.md', import.meta.url), 'utf8');
  const listed = [...page.matchAll(/^- `([\w.]+)`/gm)].map((row) => row[1]);
  expect(listed).toEqual(expect.arrayContaining(keysOf(z.toJSONSchema(configSchema, { io: 'input' }), '')));
});

test("no setting's message is in zod's words", () => {
  const names = Object.entries(configSchema.shape).flatMap(([name, schema]) =>
    schema instanceof z.ZodPrefault ? Object.keys(schema.unwrap().shape).map((key) => `${name}.${key}`) : name,
  );
  const messages = names.flatMap((name) =>
    ['-1', '1e30', '""', 'true', '[]', '{}', 'inf'].map((value) => {
      try {
        return resolved('markov', `${name}=${value}`) && '';
      } catch ({ message }) {
        return message;
      }
    }),
  );
  expect(messages.filter((message) => /Too (small|big)|Invalid|expected/.test(message))).toEqual([]);
});
