// Which problems are too alike for one to test a model that was trained on another.
import { range } from '../../shared/arrays.js';
import type { ChatProblem } from '../../shared/environments/chat/problem.js';
import type { Problem } from '../../shared/environments/environment.js';
import { fromWire } from '../../shared/openai/messages.js';
import { deriveSeed } from '../../shared/random.js';
import { contentOf } from './content.js';

/** Texts are near duplicates if about this share of their runs of characters is the same. MinHash estimates it. */
const LEAST_LIKENESS = 0.8;
const RUN_LENGTH = 4;
const BANDS = 16;
const BAND_SIZE = 4;
/** An opening with so many ways to go on is a greeting, and no one conversation. */
const MOST_CONTINUATIONS = 8;

const plain = (text: string): string => (text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [text]).join(' ');

const userTurns = (problem: Problem): string[] =>
  (problem as ChatProblem).messages.filter(({ role }) => role === 'user').map((each) => plain(fromWire(each).content));

/** One-permutation MinHash: the least hash of a run in each bin. */
function signatureOf(text: string): Uint32Array {
  const bins = new Uint32Array(BANDS * BAND_SIZE).fill(2 ** 32 - 1);
  for (let start = 0; start === 0 || start + RUN_LENGTH <= text.length; start++) {
    const hash = deriveSeed(text.slice(start, start + RUN_LENGTH));
    const bin = hash % bins.length;
    bins[bin] = Math.min(bins[bin], Math.floor(hash / 2 ** 22));
  }
  return bins;
}

function areAlike(one: Uint32Array, other: Uint32Array): boolean {
  let same = 0;
  let used = 0;
  for (let bin = 0; bin < one.length; bin++) {
    if (Math.min(one[bin], other[bin]) === 2 ** 32 - 1) continue;
    used++;
    same += Number(one[bin] === other[bin]);
  }
  return same >= LEAST_LIKENESS * used;
}

/** What the user said up to the first turn that tells this conversation from others. */
function openingsOf(problems: readonly Problem[]): string[] {
  const conversations = problems.map(userTurns);
  const continuations = new Map<string, Set<string>>();
  for (const [first, second] of conversations) {
    if (second !== undefined) continuations.set(first, (continuations.get(first) ?? new Set()).add(second));
  }
  return conversations.map((turns, index) => {
    const isGreeting = (continuations.get(turns[0])?.size ?? 0) >= MOST_CONTINUATIONS;
    return turns.slice(0, isGreeting ? 2 : 1).join('\n') || JSON.stringify(contentOf(problems[index]));
  });
}

/** A key for each text. A text joins the first earlier one that it is like, so a longer file keeps the keys of its start. */
function nearDuplicates(texts: readonly string[]): number[] {
  const known = new Map<string, number>();
  const buckets = new Map<number, { key: number; signature: Uint32Array }>();
  return texts.map((text) => {
    if (known.has(text)) return known.get(text) as number;
    const signature = signatureOf(text);
    const bands = range(BANDS).map((band) =>
      deriveSeed(band, ...signature.subarray(band * BAND_SIZE, (band + 1) * BAND_SIZE)),
    );
    const like = bands.map((band) => buckets.get(band)).find((other) => other && areAlike(signature, other.signature));
    const entry = { key: like?.key ?? deriveSeed(text), signature };
    for (const band of bands) if (!buckets.has(band)) buckets.set(band, entry);
    known.set(text, entry.key);
    return entry.key;
  });
}

/** A hash for each problem, shared by its copies. Chats also share it with their conversation's turns, and near duplicates. */
export function familiesOf(problems: readonly Problem[], { areChats }: { areChats: boolean }): number[] {
  if (areChats) return nearDuplicates(openingsOf(problems));
  return problems.map((problem) => deriveSeed(JSON.stringify(contentOf(problem))));
}
