export interface Score {
  /** Pegs of the right colour in the right place. */
  exact: number;
  /** Further pegs of a right colour. Each peg of the code answers for at most one of the guess. */
  misplaced: number;
}

/** Both are a digit for each peg. */
export function scoreGuess(code: string, guess: string): Score {
  const exact = [...code].filter((colour, peg) => colour === guess[peg]).length;
  const unmatched = [...guess].reduce((left, colour) => left.replace(colour, ''), code);
  return { exact, misplaced: code.length - unmatched.length - exact };
}
