import { expect, test } from 'vitest';
import { TINY_CONFIG } from '../../../test/support/stand-ins/tiny-chat-model.js';
import { fromHubConfig, toHubConfig } from './hub-config.js';

const QWEN3 = toHubConfig(TINY_CONFIG);
const LLAMA3 = { factor: 8, low_freq_factor: 1, high_freq_factor: 4, original_max_position_embeddings: 64 };

test.each([
  { qkNorm: true, qkvBias: false },
  { qkNorm: false, qkvBias: true },
  { qkNorm: false, qkvBias: false },
])('a config survives writing and reading: %o', (family) => {
  const config = { ...TINY_CONFIG, ...family };
  expect(fromHubConfig(toHubConfig(config))).toEqual(config);
});

test("the hub's and transformers 5's ways of writing RoPE agree", () => {
  const hub = fromHubConfig({ ...QWEN3, rope_theta: 500, rope_scaling: { rope_type: 'llama3', ...LLAMA3 } });
  expect(hub).toMatchObject({ ropeTheta: 500, ropeScaling: { factor: 8, originalPositions: 64 } });
  expect(fromHubConfig({ ...QWEN3, rope_parameters: { rope_type: 'llama3', rope_theta: 500, ...LLAMA3 } })).toEqual(
    hub,
  );
  expect(fromHubConfig(toHubConfig(hub))).toEqual(hub);
});

test("an absent head size is 128 in Qwen3, and the width's share elsewhere", () => {
  const llama = toHubConfig({ ...TINY_CONFIG, qkNorm: false });
  expect([QWEN3, llama].map((json) => fromHubConfig({ ...json, head_dim: undefined }).headSize)).toEqual([128, 4]);
});

test('a window that no layer uses is accepted', () => {
  expect(fromHubConfig({ ...QWEN3, sliding_window: 4, max_window_layers: 0 })).toEqual(TINY_CONFIG);
  expect(fromHubConfig({ ...QWEN3, use_sliding_window: true, max_window_layers: 2 })).toEqual(TINY_CONFIG);
});

test.each([
  ['GPT2LMHeadModel', { model_type: 'gpt2', architectures: ['GPT2LMHeadModel'], hidden_size: undefined }],
  ['qwen3_moe', { model_type: 'qwen3_moe', architectures: null }],
  ['Qwen3ForSequenceClassification', { architectures: ['Qwen3ForSequenceClassification'] }],
  ['yarn', { rope_scaling: { type: 'yarn', factor: 4 } }],
  ['yarn', { rope_parameters: { rope_type: 'default' }, rope_scaling: { type: 'yarn' } }],
  ['dynamic', { rope_parameters: { rope_type: 'dynamic', factor: 4 } }],
  ['rope_scaling.low_freq_factor', { rope_scaling: { rope_type: 'llama3', factor: 4 } }],
  ['partial_rotary_factor', { rope_parameters: { partial_rotary_factor: 0.5 } }],
  ['sliding window', { use_sliding_window: true, max_window_layers: 1 }],
  ['sliding window', { layer_types: ['full_attention', 'sliding_attention'] }],
  ['awq', { quantization_config: { quant_method: 'awq' } }],
  ['gelu', { hidden_act: 'gelu' }],
  ['attention_bias', { attention_bias: true }],
  ['mlp_bias', { mlp_bias: true }],
  ['num_key_value_heads', { num_key_value_heads: 3 }],
  ['hidden_size', { hidden_size: undefined }],
])('%s is refused by name', (name, change) => {
  expect(() => fromHubConfig({ ...QWEN3, ...change })).toThrow(name);
});
