// What a reload of the tab brings back. The key is never among it.
import type { Values } from './fields.js';

const NAME = 'verk-play';

export interface Remembered {
  task?: string;
  options?: Values;
  problem?: Values;
  draft?: string;
}

/** A browser may forbid storage, or have none left. The page then only forgets. */
export function recall(): Remembered {
  try {
    return JSON.parse(sessionStorage.getItem(NAME) ?? '{}');
  } catch {
    return {};
  }
}

export function remember(change: Remembered): void {
  try {
    sessionStorage.setItem(NAME, JSON.stringify({ ...recall(), ...change }));
  } catch {
    // As above.
  }
}
