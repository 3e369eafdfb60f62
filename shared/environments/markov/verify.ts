import { brokenProblem } from '../../errors.js';
import type { Verdict } from '../environment.js';
import { distanceToTerminal, hasEdge, terminalOf } from './chain.js';
import type { MarkovProblem } from './problem.js';

function shortestLength(problem: MarkovProblem): number {
  const { start, trap } = problem;
  const terminal = terminalOf(problem);
  if (start >= terminal) throw brokenProblem(`start: ${start} does not lie before the terminal, ${terminal}`);
  if ((trap ?? 0) > terminal) throw brokenProblem(`trap: ${trap} is not a state; the last is ${terminal}`);
  const length = distanceToTerminal(problem, start);
  if (length === Infinity) throw brokenProblem(`trap: ${trap} blocks every path from ${start} to the terminal`);
  return length;
}

/** `path` lists the states after the start. */
export function verifyPath(problem: MarkovProblem, path: number[]): Verdict {
  const shortest = shortestLength(problem);
  const terminal = terminalOf(problem);
  const wrong = (reason: string, detail: string): Verdict => ({ correct: false, reason, extracted: path, detail });
  if (path.length === 0) return { ...wrong('no_answer', 'the path is empty'), extracted: null };

  let state = problem.start;
  for (const [index, next] of path.entries()) {
    const move = index + 1;
    const wrongMove = (reason: string, what: string): Verdict => ({ ...wrong(reason, `move ${move} ${what}`), move });
    if (!Number.isInteger(next) || next < 0 || next > terminal) {
      return wrongMove('invalid_state', `goes to ${next}, which is not a state`);
    }
    if (!hasEdge(problem, state, next)) return wrongMove('invalid_move', `has no edge from ${state} to ${next}`);
    if (next < state) return wrongMove('moved_back', `goes back from ${state} to ${next}`);
    if (next === problem.trap) return wrongMove('trap', `enters the trap at ${next}`);
    state = next;
  }
  if (state !== terminal) return wrong('not_at_goal', `the path ends at ${state}, not at ${terminal}`);
  if (path.length > shortest) return wrong('not_shortest', `the path takes ${path.length} moves; ${shortest} suffice`);
  return { correct: true, reason: 'correct', extracted: path };
}
