import { setImmediate } from 'node:timers/promises';
import { packByPrefix } from '../../base/prefix-tree.js';
import { yieldEventLoop } from '../../base/yield-event-loop.js';
import { HostCache } from '../decoder/attention/host.js';
import { PrefixStore } from '../decoder/attention/prefix-store.js';
import { Decoder } from '../decoder/decoder.js';
import { dtypeOf } from '../decoder/graph/executors.js';
import { frozenCopy } from '../decoder/parameter.js';
import { cacheSize } from './cache-size.js';
import type { Engine, Sample, SampleRequest, Truncation } from './engine.js';
import { type BatchSettings, contextOf, SampledRow } from './sampled-row.js';
import { sampleInSlots } from './slot-sampler.js';
import { sampleInTrees } from './tree-sampler.js';

/** A request takes several turns of the event loop from its socket to the engine, and none should wait for a pass. */
const TURNS_BETWEEN_PASSES = 16;

export interface EngineSettings extends BatchSettings {
  /** The most that the prefix cache may take. Without it, nothing outlives a call. */
  cacheBytes?: number;
}

interface Call {
  requests: readonly SampleRequest[];
  sampling: Truncation;
  signal?: AbortSignal;
  resolve(samples: Sample[]): void;
  reject(error: unknown): void;
}

/** The keys and values of earlier samples, and the tensors of the weights that gave them. */
interface PrefixCache {
  store?: HostCache | PrefixStore;
  weights: string;
}

/** Answers the call if its rows are over or its caller has gone, and says whether it did. */
function settle({ signal, resolve, reject }: Call, rows: SampledRow[]): boolean {
  if (signal?.aborted) {
    for (const row of rows) row.isOver = true;
    reject(signal.reason);
    return true;
  }
  if (!rows.every(({ isOver }) => isOver)) return false;
  resolve(rows.map(({ sample }) => sample));
  return true;
}

/** Samples from the learner's own weights. What the prefix cache holds changes a sample only by rounding. */
export class DecoderEngine implements Engine {
  readonly joinsCalls: boolean;
  private cache?: PrefixCache;
  private readonly arrivals: Call[] = [];
  private isBusy = false;

  constructor(
    private readonly decoder: Decoder,
    private readonly settings: EngineSettings,
  ) {
    this.joinsCalls = settings.serves === true;
  }

  sample(requests: readonly SampleRequest[], sampling: Truncation, signal?: AbortSignal): Promise<Sample[]> {
    return new Promise((resolve, reject) => {
      this.arrivals.push({ requests, sampling, signal, resolve, reject });
      if (!this.isBusy) void this.work();
    });
  }

  /** Calls that are under way keep their cache until they end. */
  forget(): void {
    if (!this.isBusy) this.cache?.store?.dispose();
    this.cache = undefined;
  }

  private async work(): Promise<void> {
    this.isBusy = true;
    const suspects: Call[] = [];
    while (suspects.length + this.arrivals.length > 0) {
      const alone = suspects.shift() ?? (this.joinsCalls ? undefined : this.arrivals.shift());
      const open = new Map<Call, SampledRow[]>();
      const passes = this.decode(alone ? [alone] : this.arrivals, open);
      try {
        // The last answer and the end of the work fall in one turn, so a caller who is answered finds the engine idle.
        while (!passes.next().done) await this.pause();
      } catch (error) {
        // One caller's fault must not fail the others, so each starts again on its own.
        if (open.size > 1) suspects.push(...open.keys());
        else for (const call of open.keys()) call.reject(error);
      }
    }
    this.isBusy = false;
  }

  private async pause(): Promise<void> {
    if (!this.joinsCalls) return yieldEventLoop();
    for (let turn = 0; turn < TURNS_BETWEEN_PASSES; turn++) await setImmediate();
  }

  /** Runs one batch, which calls join from `arrivals`, until all are answered. `open` has those that are not yet. */
  private *decode(arrivals: Call[], open: Map<Call, SampledRow[]>): Generator<void, void> {
    const waiting: SampledRow[] = [];
    const hasWork = (): boolean => {
      for (const call of arrivals.splice(0)) {
        const rows = call.requests.map((request) => new SampledRow(request, call.sampling));
        open.set(call, rows);
        for (const row of packByPrefix(rows, contextOf, Infinity).flat()) waiting.push(row);
      }
      const before = open.size;
      for (const [call, rows] of open) if (settle(call, rows)) open.delete(call);
      if (open.size < before) for (const row of waiting.splice(0)) if (!row.isOver) waiting.push(row);
      return open.size > 0;
    };
    if (!hasWork()) return;

    const { config, weights, adapter, attention, head } = this.decoder;
    // Weights that are trained in float32 are rounded once here, instead of once for every token.
    const isRounded = head.narrow && dtypeOf(head.value) === 'float32';
    const { shortcuts } = this.settings;
    const decoder = new Decoder(config, isRounded ? frozenCopy(weights) : weights, adapter, attention, shortcuts);
    const cache = this.currentCache();
    const { store } = cache;
    const passes =
      store instanceof HostCache
        ? sampleInTrees(decoder, waiting, this.settings, store)
        : sampleInSlots(decoder, waiting, this.settings, store);
    let isWhole = false;
    try {
      do {
        passes.next();
        // Before the pause, in which the answers can then go out.
        if (!hasWork()) break;
        yield;
      } while (hasWork());
      if (store instanceof HostCache && this.settings.cacheBytes) store.makeRoom([]);
      isWhole = true;
    } finally {
      passes.return();
      if (isRounded) decoder.weights.forEach((weight) => weight.dispose());
      if (!isWhole || !this.settings.cacheBytes) this.cache = undefined;
      if (this.cache !== cache) store?.dispose();
    }
  }

  /** A weight changes by getting a new tensor, so no cache outlives the weights that filled it. */
  private currentCache(): PrefixCache {
    const { config, precision, attention, parameters } = this.decoder;
    const weights = parameters.map(({ value }) => value.id).join();
    if (this.cache?.weights === weights) return this.cache;
    this.cache?.store?.dispose();
    const { tokens } = cacheSize(config, precision, attention, this.settings.cacheBytes ?? 0);
    const onDevice = tokens > 0 ? new PrefixStore(config, tokens) : undefined;
    this.cache = { weights, store: attention === 'host' ? new HostCache(config, tokens) : onDevice };
    return this.cache;
  }
}
