/** With the row's own token, these fill a product that takes little longer than that token's alone. */
const MOST_GUESSED = 7;
/** After a departure from the draft, this many tokens must agree with it before it is followed again. */
const LEAST_MATCH = 2;

/** What `draft` says comes after `sampled`: the tokens that follow its longest match with the end of that. */
export function guessFrom(draft: readonly number[], sampled: readonly number[], most: number): number[] {
  let best = { from: 0, length: 0 };
  for (let from = 1; from < draft.length; from++) {
    let length = 0;
    while (length < from && draft[from - 1 - length] === sampled[sampled.length - 1 - length]) length++;
    if (length > best.length) best = { from, length };
  }
  if (best.length < Math.min(LEAST_MATCH, sampled.length)) return [];
  return draft.slice(best.from, best.from + Math.min(most, MOST_GUESSED));
}
