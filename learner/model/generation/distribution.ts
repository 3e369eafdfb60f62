import { VerkError } from '../../../shared/errors.js';
import { simdOdds } from '../decoder/simd/odds.js';
import type { Truncation } from './engine.js';

/** Below this, copying a row to the SIMD kernel and back gains little. */
const SIMD_VOCABULARY = 1024;

/** Overwrites the logits with exp(scale (logit - highest)), and gives their sum. */
function plainOdds(logits: Float32Array, scale: number): number {
  let highest = -Infinity;
  for (let token = 0; token < logits.length; token++) if (logits[token] > highest) highest = logits[token];
  let total = 0;
  for (let token = 0; token < logits.length; token++) {
    logits[token] = Math.exp((logits[token] - highest) * scale);
    total += logits[token];
  }
  return total;
}

/** The `count` likeliest tokens, likeliest first. Tokens with odds under `floor` are not looked at. */
function likeliest(odds: Float32Array, count: number, floor: number): number[] {
  const byOdds = (a: number, b: number): number => odds[b] - odds[a];
  let kept: number[] = [];
  for (let token = 0; token < odds.length; token++) {
    if (odds[token] < floor) continue;
    kept.push(token);
    if (kept.length < 2 * count) continue;
    kept = kept.sort(byOdds).slice(0, count);
    floor = odds[kept[count - 1]];
  }
  return kept.sort(byOdds).slice(0, count);
}

/** The next-token distribution for one row of logits: temperature, then top-k, then top-p, as in transformers. */
export class TokenDistribution {
  private readonly odds: Float32Array;
  private readonly total: number;
  /** The tokens that may be sampled; all of them if undefined. */
  private readonly allowed?: number[];
  private readonly allowedTotal: number;

  /** `logits` is overwritten, which saves an allocation for every token of every sample. */
  constructor(logits: Float32Array, { temperature, topK, topP }: Truncation) {
    const greedy = temperature === 0;
    const scale = greedy ? 1 : 1 / temperature;
    const odds = logits;
    this.odds = odds;
    const total = (logits.length < SIMD_VOCABULARY ? plainOdds : simdOdds)(logits, scale);
    if (!Number.isFinite(total)) throw new VerkError('non_finite', "the policy's logits are not finite");
    this.total = total;
    this.allowedTotal = total;
    if (!greedy && topK === 0 && topP === 1) return;

    const count = greedy ? 1 : topK;
    // Without top-k, the tokens under this floor cannot add up to the mass that top-p leaves out.
    const ranked =
      count > 0 ? likeliest(odds, count, 0) : likeliest(odds, Infinity, ((1 - topP) * total) / odds.length);
    const wanted = topP * (count > 0 ? ranked.reduce((sum, token) => sum + odds[token], 0) : total);
    this.allowed = [];
    this.allowedTotal = 0;
    for (const token of ranked) {
      if (this.allowedTotal >= wanted) break;
      this.allowed.push(token);
      this.allowedTotal += odds[token];
    }
  }

  /** The token at the point `uniform`, in [0, 1), of the cumulative distribution. */
  tokenAt(uniform: number): number {
    const { odds, allowed } = this;
    const last = (allowed ?? odds).length - 1;
    let remaining = uniform * this.allowedTotal;
    let index = 0;
    for (; index < last; index++) {
      remaining -= odds[allowed ? allowed[index] : index];
      if (remaining < 0) break;
    }
    return allowed ? allowed[index] : index;
  }

  /** Before top-k and top-p, which is what the update recomputes. */
  logProb(token: number): number {
    return Math.log(this.odds[token] / this.total);
  }
}
