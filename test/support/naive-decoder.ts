// The decoder from its equations: float64, one sequence, no cache, no sharing, no tfjs. The fast code is held to it.
import * as tf from '@tensorflow/tfjs-core';
import { PROJECTIONS, scratchConfig } from '../../learner/model/decoder/config.js';
import { Decoder } from '../../learner/model/decoder/decoder.js';
import { randomWeights } from '../../learner/model/decoder/initialise.js';
import { newAdapter } from '../../learner/model/decoder/lora.js';
import { range } from '../../shared/arrays.js';
import { Rng } from '../../shared/random.js';
import { TEST_BACKEND } from './backend.js';

/** Keeps the cases, each led by where attention runs, that the test's backend has. */
export const onThisBackend = (cases) => cases.filter(([place]) => place === 'host' || TEST_BACKEND === 'native');

export const PLAIN = scratchConfig(11, { width: 16, layers: 2, heads: 2 });
/** Every option at once, with a head size that is not width / heads. */
export const FULL = {
  ...PLAIN,
  heads: 4,
  kvHeads: 2,
  headSize: 6,
  mlpWidth: 20,
  qkNorm: true,
  qkvBias: true,
  tiedEmbeddings: true,
};

/** No weight is left at 0 or 1, where a missing term would go unnoticed. */
export function testDecoder(config, { seed = 0, lora = false, kernels = 'host' } = {}) {
  const adapter = lora ? newAdapter(config, { rank: 2, alpha: 3, targets: [...PROJECTIONS] }, seed) : undefined;
  const decoder = new Decoder(config, randomWeights(config, seed), adapter, kernels);
  for (const [name, parameter] of [...decoder.weights, ...(adapter?.weights ?? [])]) {
    const rng = new Rng(seed, name);
    const shrink = name.includes('embed') ? 0.3 : 1;
    parameter.assign(
      tf.tensor(
        parameter.value.dataSync().map((value) => shrink * value + 0.1 * rng.normal()),
        parameter.value.shape,
      ),
    );
  }
  return decoder;
}

export function naiveCopy({ config, weights, adapter }) {
  const values = [...weights, ...(adapter?.weights ?? [])].map(([name, { value }]) => [name, [...value.dataSync()]]);
  return {
    config,
    values: Object.fromEntries(values),
    loraScale: adapter && adapter.settings.alpha / adapter.settings.rank,
  };
}

const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);
const plus = (a, b, weight = 1) => a.map((value, i) => value + weight * b[i]);
const piece = (x, index, size) => x.slice(index * size, (index + 1) * size);
const times = (matrix, x) => range(matrix.length / x.length).map((row) => dot(piece(matrix, row, x.length), x));

function logSoftmax(x) {
  const logTotal = Math.log(x.reduce((total, value) => total + Math.exp(value), 0));
  return x.map((value) => value - logTotal);
}

/** [position][token]: the log-probs of the next token. */
export function naiveLogProbs({ config, values, loraScale }, tokens, temperature = 1) {
  const { headSize, heads, kvHeads } = config;
  const norm = (x, name) =>
    x.map((value, i) => (value * values[`${name}.weight`][i]) / Math.sqrt(dot(x, x) / x.length + config.normEpsilon));
  const linear = (x, name) => {
    let y = times(values[`${name}.weight`], x);
    if (values[`${name}.bias`]) y = plus(y, values[`${name}.bias`]);
    const lora = (factor) => values[`base_model.model.${name}.lora_${factor}.weight`];
    return loraScale ? plus(y, times(lora('B'), times(lora('A'), x)), loraScale) : y;
  };
  const rope = (x, position) =>
    x.map((value, i) => {
      const half = headSize / 2;
      const angle = position * config.ropeTheta ** (-(i % half) / half);
      return value * Math.cos(angle) + (i < half ? -x[i + half] : x[i - half]) * Math.sin(angle);
    });

  let xs = tokens.map((token) => piece(values['model.embed_tokens.weight'], token, config.width));
  for (const layer of range(config.layers).map((index) => `model.layers.${index}`)) {
    const byHead = (name, count) =>
      xs.map((x, position) => {
        const all = linear(norm(x, `${layer}.input_layernorm`), `${layer}.self_attn.${name}_proj`);
        return range(count)
          .map((head) => piece(all, head, headSize))
          .map((own) =>
            name === 'v' ? own : rope(config.qkNorm ? norm(own, `${layer}.self_attn.${name}_norm`) : own, position),
          );
      });
    const [q, k, v] = [byHead('q', heads), byHead('k', kvHeads), byHead('v', kvHeads)];
    xs = xs.map((x, position) => {
      const mixed = range(heads).flatMap((head) => {
        const kv = Math.floor(head / (heads / kvHeads));
        const weights = logSoftmax(
          range(position + 1).map((at) => dot(q[position][head], k[at][kv]) / Math.sqrt(headSize)),
        );
        return weights.reduce(
          (total, weight, at) => plus(total, v[at][kv], Math.exp(weight)),
          new Array(headSize).fill(0),
        );
      });
      const middle = plus(x, linear(mixed, `${layer}.self_attn.o_proj`));
      const [gate, up] = ['gate', 'up'].map((name) =>
        linear(norm(middle, `${layer}.post_attention_layernorm`), `${layer}.mlp.${name}_proj`),
      );
      return plus(
        middle,
        linear(
          gate.map((g, i) => (g / (1 + Math.exp(-g))) * up[i]),
          `${layer}.mlp.down_proj`,
        ),
      );
    });
  }
  const head = values['lm_head.weight'] ?? values['model.embed_tokens.weight'];
  return xs.map((x) => logSoftmax(times(head, norm(x, 'model.norm')).map((logit) => logit / temperature)));
}

export function naiveScores(model, { tokens, scored }, temperature = 1) {
  const logProbs = naiveLogProbs(model, tokens, temperature);
  return scored.map((at) => logProbs[at - 1][tokens[at]]);
}

/** The largest difference between two nested arrays of one shape; NaN if they differ in size. */
export function largestGap(a, b) {
  const [x, y] = [a.flat(Infinity), b.flat(Infinity)];
  return x.length === y.length ? x.reduce((most, value, i) => Math.max(most, Math.abs(value - y[i])), 0) : NaN;
}
