import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../../test/support/scratch.js';
import {
  HOSTED,
  SKYRL,
  standIn,
  tinkerConfig,
  tinkerSession,
  tinkerTrainer,
  writeAdapter,
} from '../../../test/support/tinker.js';
import { listTensors, readValues } from '../../base/safetensors.js';
import { downloadAdapter } from './adapter.js';

const PAIR = [[1, 2], [3]];
const PLAIN = { 'self_attn.q_proj': PAIR };

async function downloadFrom(server, modelConfig = {}) {
  const session = await tinkerSession(server);
  const model = await session.createModel();
  const base = scratchFolder();
  writeFileSync(join(base, 'config.json'), JSON.stringify(modelConfig));
  const out = scratchFolder();
  const { loadsInPeft } = await downloadAdapter({ session, model, folder: base }, tinkerConfig(server), out);
  const tensors = listTensors(join(out, 'adapter_model.safetensors')).map((tensor) => [
    tensor.name.replace(/^base_model\.model\.model\.layers\.0\.|\.weight$/g, ''),
    { shape: tensor.shape, values: [...readValues(tensor)] },
  ]);
  const config = JSON.parse(readFileSync(join(out, 'adapter_config.json'), 'utf8'));
  return { model, loadsInPeft, tensors: Object.fromEntries(tensors), config };
}
const hostedWith = (modules) => standIn({ ...HOSTED, adapter: writeAdapter(modules) });

test.each([HOSTED, SKYRL])('an adapter is downloaded, and its copy deleted, on a server with %j', async (habits) => {
  const server = await standIn({ ...habits, adapter: writeAdapter(PLAIN) });
  const { model, ...adapter } = await downloadFrom(server);
  expect(adapter).toMatchObject({
    loadsInPeft: true,
    config: { r: 1, target_modules: ['q_proj'], task_type: 'CAUSAL_LM' },
    tensors: { 'self_attn.q_proj.lora_A': { values: [1, 2] }, 'self_attn.q_proj.lora_B': { values: [3] } },
  });
  expect(server.saved.size).toBe(0);
  // A call that the server has no route for must leave no gap in the model's numbers.
  await model.saveSampler();
  expect([...server.saved.keys()]).toEqual([expect.stringMatching(/_seq2$/)]);
});

test('a download that fails says which step did, and leaves no copy', async () => {
  const server = await standIn(HOSTED);
  await expect(downloadFrom(server)).rejects.toThrow(/cannot download the adapter .*: its store answered 404/);
  expect(server.saved.size).toBe(0);
});

test("gpt-oss's attention gets transformers' name", async () => {
  const { tensors } = await downloadFrom(await hostedWith({ 'attn.q_proj': PAIR }), { model_type: 'gpt_oss' });
  expect(Object.keys(tensors)).toEqual(['self_attn.q_proj.lora_A', 'self_attn.q_proj.lora_B']);
});

test("Qwen3.5's three projections become one adapter, at the same scale", async () => {
  const server = await hostedWith({
    'linear_attn.in_proj_v': [
      [5, 6],
      [9, 10],
    ],
    'linear_attn.in_proj_q': [[1, 2], [7]],
    'linear_attn.in_proj_k': [[3, 4], [8]],
  });
  const { tensors, config } = await downloadFrom(server, { model_type: 'qwen3_5', vision_config: {} });
  expect(tensors).toEqual({
    'linear_attn.in_proj_qkv.lora_A': { shape: [3, 2], values: [1, 2, 3, 4, 5, 6] },
    'linear_attn.in_proj_qkv.lora_B': { shape: [4, 3], values: [7, 0, 0, 0, 8, 0, 0, 0, 9, 0, 0, 10] },
  });
  expect(config).toMatchObject({
    target_modules: ['in_proj_qkv'],
    rank_pattern: { in_proj_qkv: 3 },
    alpha_pattern: { in_proj_qkv: 96 },
  });
});

test.each([
  [{ 'attn.q_proj': PAIR, 'mlp.experts.w1': PAIR }, { model_type: 'gpt_oss' }],
  [{ 'mixer.x_proj': PAIR }, { model_type: 'nemotron_h' }],
  [PLAIN, { model_type: 'qwen3_vl', vision_config: {} }],
])('%j of %j is left as it came, and said not to load', async (modules, modelConfig) => {
  const { loadsInPeft, tensors } = await downloadFrom(await hostedWith(modules), modelConfig);
  expect(loadsInPeft).toBe(false);
  expect(Object.keys(tensors)).toEqual(Object.keys(modules).flatMap((name) => [`${name}.lora_A`, `${name}.lora_B`]));
});

test('a choice of the attention admits any kind of attention, and no MLP', async () => {
  const lora = { rank: 4, targets: ['q_proj', 'k_proj', 'v_proj', 'o_proj'] };
  await tinkerTrainer(await hostedWith({ 'linear_attn.in_proj_z': PAIR }), { lora });
  await expect(tinkerTrainer(await hostedWith({ ...PLAIN, 'mlp.up_proj': PAIR }), { lora })).rejects.toThrow(
    'also adapts up_proj;',
  );
});
