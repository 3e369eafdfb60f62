import * as tf from '@tensorflow/tfjs-core';
import { range } from '../../shared/arrays.js';
import { Rng } from '../../shared/random.js';
import { breathe } from '../breathe.js';
import type { KvCache } from '../model/attention/attention.js';
import type { Decoder } from '../model/decoder.js';
import { packByPrefix, PrefixTree } from '../model/prefix-tree.js';
import { gatherRows, type Matrix, valuesOf } from '../model/tensors.js';
import { TokenDistribution } from './distribution.js';
import type { Policy, Sample, SampleRequest, Truncation } from './policy.js';

export interface SamplerLimits {
  /** Samples decoded together. */
  batchSamples: number;
  /** Distinct context tokens of the samples decoded together. */
  batchTokens: number;
}

export const PREFILL_CHUNK = 512;

interface Row {
  request: SampleRequest;
  rng: Rng;
  sample: Required<Sample>;
}

/** The unfinished rows that have the same tokens so far. They share one row of every forward pass. */
interface Branch {
  /** What the cache knows this branch by. */
  id: number;
  rows: Row[];
  /** [vocabulary] */
  logits: Float32Array;
}

function append<K, V>(groups: Map<K, V[]>, key: K, value: V): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}

/** Samples from the learner's own weights. No cache outlives a call, so none can be stale. */
export class DecoderPolicy implements Policy {
  constructor(
    private readonly decoder: Decoder,
    private readonly limits: SamplerLimits,
  ) {}

  async sample(requests: readonly SampleRequest[], sampling: Truncation, signal?: AbortSignal): Promise<Sample[]> {
    const rows = requests.map((request): Row => ({
      request,
      rng: new Rng(request.seed),
      sample: { tokens: [], logProbs: [], finishReason: 'length' },
    }));
    const { batchTokens, batchSamples } = this.limits;
    for (const batch of packByPrefix(rows, (row) => row.request.context, batchTokens, batchSamples)) {
      await this.decode(batch, sampling, signal);
    }
    return rows.map((row) => row.sample);
  }

  private async decode(rows: Row[], sampling: Truncation, signal?: AbortSignal): Promise<void> {
    const tree = new PrefixTree();
    const rowsAt = new Map<number, Row[]>();
    for (const row of rows) append(rowsAt, tree.add(row.request.context)[row.request.context.length - 1], row);

    const cache = this.decoder.attention.newCache(this.decoder.config, tree);
    try {
      let branches: Branch[] = [];
      for (let from = 0; from < tree.size; from += PREFILL_CHUNK) {
        signal?.throwIfAborted();
        branches.push(...this.prefill(cache, tree.tokens.slice(from, from + PREFILL_CHUNK), from, rowsAt));
        await breathe();
      }
      while (branches.length > 0) {
        signal?.throwIfAborted();
        branches = this.advance(cache, branches, sampling);
        await breathe();
      }
    } finally {
      cache.dispose();
    }
  }

  /** Runs the context nodes from `from` on, and starts a branch at each one where a context ends. */
  private prefill(cache: KvCache, tokens: number[], from: number, rowsAt: Map<number, Row[]>): Branch[] {
    const ends = [...rowsAt].filter(([node]) => node >= from && node < from + tokens.length);
    const endRows = ends.map(([node]) => node - from);
    const logits = this.logits(() => {
      const hidden = this.decoder.forward(tokens, cache.prefill(from, from + tokens.length));
      return ends.length > 0 ? gatherRows(hidden, endRows) : undefined;
    });
    return ends.map(([id, rows], index) => ({ id, rows, logits: logits[index] }));
  }

  /** Draws a token for every row, then runs the model on each distinct continuation. */
  private advance(cache: KvCache, branches: Branch[], sampling: Truncation): Branch[] {
    const forks = branches.flatMap(({ id, rows, logits }) => {
      const distribution = new TokenDistribution(logits, sampling);
      const rowsByToken = new Map<number, Row[]>();
      for (const row of rows) {
        const token = distribution.draw(row.rng.next());
        row.sample.tokens.push(token);
        row.sample.logProbs.push(distribution.logProb(token));
        if (row.request.stopTokens.includes(token)) row.sample.finishReason = 'stop';
        else if (row.sample.tokens.length < row.request.maxTokens) append(rowsByToken, token, row);
      }
      return Array.from(rowsByToken, ([token, rows]) => ({ source: id, token, rows }));
    });
    if (forks.length === 0) return [];
    const tokens = forks.map((fork) => fork.token);
    const logits = this.logits(() => this.decoder.forward(tokens, cache.extend(forks.map((fork) => fork.source))));
    return forks.map(({ rows }, id) => ({ id, rows, logits: logits[id] }));
  }

  /** A row of logits for each row of the hidden states. */
  private logits(findHidden: () => Matrix | undefined): Float32Array[] {
    const { vocabularySize } = this.decoder.config;
    // The values are not returned through `tf.tidy`, which would search them one by one for tensors.
    let values: Float32Array = new Float32Array();
    tf.tidy(() => {
      const hidden = findHidden();
      if (hidden) values = valuesOf(this.decoder.head.project(hidden));
    });
    return range(values.length / vocabularySize).map((row) =>
      values.subarray(row * vocabularySize, (row + 1) * vocabularySize),
    );
  }
}
