// One step of the model for all slots, and the tokens that are sampled from it.
import * as tf from '@tensorflow/tfjs-core';
import { append, groupedBy, range } from '../../../shared/arrays.js';
import type { PrefixStore } from '../decoder/attention/prefix-store.js';
import type { SlotCache } from '../decoder/attention/slot-cache.js';
import { gatherRows, type Matrix, valuesOf } from '../decoder/tensors.js';
import { sampleOnDevice } from './device-sampling.js';
import { type BatchSettings, contextOf, type SampledRow, samplingKey } from './sampled-row.js';

/** The unfinished rows that have the same tokens so far. They share a slot. */
export interface Branch {
  rows: SampledRow[];
  /** The rows' latest token, which the cache does not hold yet, and its place. */
  token: number;
  position: number;
  /** The slot that holds the tokens before it. Forks of one branch name the same, and a new branch none. */
  slot?: number;
  /** How many of those it holds so far. */
  held: number;
}

export const isReady = ({ held, position }: Branch): boolean => held === position;

type Drawn = ReturnType<typeof sampleOnDevice>[number];

/** A token for every row, each by its own sampling. */
function draw(probabilities: Matrix, branches: Branch[]): Map<SampledRow, Drawn> {
  const drawn = new Map<SampledRow, Drawn>();
  const groups = groupedBy(branches, ({ rows }) => samplingKey(rows[0]));
  for (const group of groups) {
    const slots = group.map(({ slot }) => slot as number);
    // Top-k sorts every row that it is given.
    const own = groups.length > 1 ? gatherRows(probabilities, slots) : undefined;
    const rows = group.flatMap((branch) => branch.rows);
    const places = group.flatMap((branch, index) => branch.rows.map(() => (own ? index : slots[index])));
    const uniforms = rows.map((row) => row.uniform());
    try {
      sampleOnDevice(own ?? probabilities, places, uniforms, rows[0].sampling).forEach((each, index) =>
        drawn.set(rows[index], each),
      );
    } finally {
      own?.dispose();
    }
  }
  return drawn;
}

function reportStates(hidden: Matrix, branches: Branch[], { onState }: BatchSettings): void {
  const starting = branches.filter(({ rows }) => rows[0].sample.tokens.length === 0);
  if (!onState || starting.length === 0) return;
  const [, width] = hidden.shape;
  const states = valuesOf(hidden);
  for (const { rows, slot = 0 } of starting)
    onState(contextOf(rows[0]), states.slice(slot * width, (slot + 1) * width));
}

const tokensRun = (row: SampledRow): number[] => contextOf(row).concat(row.sample.tokens.slice(0, -1));

/** Samples a token for every row that is ready, and gives the distinct continuations. What ends goes to the store. */
export function advance(cache: SlotCache, branches: Branch[], settings: BatchSettings, store?: PrefixStore): Branch[] {
  const bySlot = new Map(branches.map((branch) => [branch.slot, branch]));
  const inSlots = range(cache.slots).map((slot) => bySlot.get(slot));
  // A slot that is not ready is stepped too, at the place that its context will overwrite next.
  const stepped = cache.step(
    inSlots.map((branch) => branch?.token ?? 0),
    inSlots.map((branch) => branch?.held ?? 0),
    inSlots.map((branch) => branch?.rows[0].sampling.temperature || 1),
  );
  try {
    const ready = branches.filter(isReady);
    reportStates(stepped.hidden as Matrix, ready, settings);
    const drawn = draw(stepped.probabilities as Matrix, ready);
    const forks = ready.flatMap(({ rows, position, slot }) => {
      const rowsByToken = new Map<number, SampledRow[]>();
      for (const row of rows) {
        const { token, logProb } = drawn.get(row) as Drawn;
        if (row.take(token, logProb)) append(rowsByToken, token, row);
      }
      return Array.from(rowsByToken, ([token, rows]) => ({
        rows,
        token,
        position: position + 1,
        held: position + 1,
        slot,
      }));
    });
    const ended = ready.flatMap(({ rows, slot }) => {
      const row = rows.find(({ isOver }) => isOver);
      return row ? { slot: slot as number, tokens: tokensRun(row) } : [];
    });
    store?.save(cache, ended);
    return [...forks, ...branches.filter((branch) => !isReady(branch))];
  } finally {
    tf.dispose(stepped);
  }
}

/**
 * `advance` for a lone row in a lone slot, which runs `guess` along with its token. Each token is sampled as it would
 * be anyway, and the next one's probabilities are at hand for as long as the guess was right. So the guess changes
 * nothing but the number of steps.
 */
export function advanceAlong(
  cache: SlotCache,
  branch: Branch,
  guess: readonly number[],
  settings: BatchSettings,
  store?: PrefixStore,
): Branch[] {
  const [row] = branch.rows;
  const places = range(1 + guess.length);
  const stepped = cache.step(
    [branch.token, ...guess],
    places.map((ahead) => branch.position + ahead),
    places.map(() => row.sampling.temperature || 1),
  );
  try {
    reportStates(stepped.hidden as Matrix, [branch], settings);
    const uniforms = places.map((ahead) => row.uniform(ahead));
    let next = branch;
    for (const [ahead, { token, logProb }] of sampleOnDevice(
      stepped.probabilities,
      places,
      uniforms,
      row.sampling,
    ).entries()) {
      next = { ...next, token, position: next.position + 1, held: next.held + 1 };
      if (!row.take(token, logProb) || token !== guess[ahead]) break;
    }
    if (!row.isOver) return [next];
    store?.save(cache, [{ slot: 0, tokens: tokensRun(row) }]);
    return [];
  } finally {
    tf.dispose(stepped);
  }
}
