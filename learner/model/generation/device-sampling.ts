// Samples tokens where their probabilities lie, as distribution.ts does on the host. Only the tokens come back.
import * as tf from '@tensorflow/tfjs-core';
import { VerkError } from '../../../shared/errors.js';
import type { Symbolic } from '../decoder/graph/graph.js';
import { atMost, cast, concat, gather, maximum, minimum, pad, runningSum, topK } from '../decoder/graph/nodes.js';
import { staged } from '../decoder/graph/stage.js';
import { add, div, max, mul, reshape, sub, sum } from '../decoder/ops.js';
import { valuesOf } from '../decoder/tensors.js';
import type { Truncation } from './engine.js';

/** A running sum over a whole vocabulary would be slow and coarse, so a run of this many tokens is sampled first. */
const RUN = 128;
/** Without top-k, top-p looks at this many tokens first, and sorts them all only if those are too few. */
const NUCLEUS_GUESS = 1024;
const BELOW_ONE = 1 - 2 ** -22;

/** Each row's value at `index`, [rows, 1]. */
const at = (x: Symbolic, index: Symbolic): Symbolic => gather(x, cast(index, 'int32'), 1, 1);

/** Where the share `uniform` of each row's total falls, and how far into that entry: both [rows, 1]. Never on a 0. */
function locate(odds: Symbolic, uniform: Symbolic): { index: Symbolic; within: Symbolic } {
  const ends = runningSum(odds);
  const point = mul(minimum(maximum(uniform, 0), BELOW_ONE), max(ends, 1, { keepAxis: true }));
  const index = sum(atMost(ends, point), 1, { keepAxis: true });
  const size = at(odds, index);
  return { index, within: div(sub(point, sub(at(ends, index), size)), size) };
}

function sampleFromAll(probabilities: Symbolic, slots: Symbolic, uniform: Symbolic, vocabulary: number): Symbolic[] {
  const runCount = Math.ceil(vocabulary / RUN);
  const runs = reshape(pad(probabilities, [0, 0, 0, runCount * RUN - vocabulary]), [-1, RUN]);
  const run = locate(gather(reshape(sum(runs, 1), [-1, runCount]), cast(slots, 'int32')), uniform);
  const odds = gather(runs, cast(add(mul(slots, runCount), reshape(run.index, [-1])), 'int32'));
  const { index } = locate(odds, run.within);
  return [add(mul(run.index, RUN), index), at(odds, index)];
}

/** Samples among the `count` likeliest tokens, and gives their mass too. */
function sampleFromLikeliest(
  probabilities: Symbolic,
  slots: Symbolic,
  uniform: Symbolic,
  { count, topP, isTopK }: { count: number; topP: number; isTopK: boolean },
): Symbolic[] {
  const [likeliest, places] = topK(probabilities, count);
  const [odds, tokens] = [likeliest, cast(places, 'float32')].map((x) => gather(x, cast(slots, 'int32')));
  const mass = sum(odds, 1, { keepAxis: true });
  const wanted = isTopK ? mul(mass, topP) : add(mul(mass, 0), topP);
  const allowed = topP === 1 ? odds : sub(odds, mul(odds, atMost(wanted, runningSum(odds, { exclusive: true }))));
  const { index } = locate(allowed, uniform);
  return [at(tokens, index), at(odds, index), mass];
}

/** For each i, the token at the point `uniforms[i]` of row `slots[i]` of `probabilities`, and its log-prob. */
export function sampleOnDevice(
  probabilities: tf.Tensor,
  slots: readonly number[],
  uniforms: readonly number[],
  { temperature, topK, topP }: Truncation,
): { token: number; logProb: number }[] {
  const vocabulary = probabilities.shape[1] as number;
  const isTopK = temperature === 0 || topK > 0;
  const sampleAmong = (wanted: number): Float32Array[] => {
    const settings = { count: Math.min(wanted, vocabulary), topP, isTopK };
    const inputs = [
      probabilities,
      tf.tensor1d(Float32Array.from(slots)),
      tf.tensor2d([...uniforms], [slots.length, 1]),
    ];
    const [table] = staged<Symbolic>({ key: `sample ${vocabulary} ${JSON.stringify(settings)}` }, inputs, (p, s, u) => [
      concat(wanted > 0 ? sampleFromLikeliest(p, s, u, settings) : sampleFromAll(p, s, u, vocabulary), 1),
    ]);
    const values = valuesOf(table);
    const columns = table.size / slots.length;
    tf.dispose([table, ...inputs.slice(1)]);
    return slots.map((_, row) => values.subarray(row * columns, (row + 1) * columns));
  };
  let rows = sampleAmong(temperature === 0 ? 1 : topK || (topP < 1 ? NUCLEUS_GUESS : 0));
  if (!isTopK && vocabulary > NUCLEUS_GUESS && rows.some(([, , mass]) => mass < topP)) rows = sampleAmong(vocabulary);
  return rows.map(([token, probability]) => {
    if (!(probability > 0)) throw new VerkError('non_finite', "the policy's logits are not finite");
    return { token, logProb: Math.log(probability) };
  });
}
