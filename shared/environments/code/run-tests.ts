// Runs a program's tests, and tells the program's own failures from those that a gap in the sandbox may have caused.
import { UNSUPPORTED, VerkError } from '../../errors.js';
import type { Uses } from './platform/index.js';
import type { CodeProblem, CodeTest } from './problem.js';
import { loadProgram, ProgramFault, takeUses } from './sandbox.js';
import { cut, matches, type Returned, shown, unpadded } from './values.js';

/** `test` counts the visible tests and then the hidden ones. It is -1 if the program failed to load. */
export interface Failure {
  test: number;
  fault: ProgramFault;
}

function attempt<T>(work: () => T): T | ProgramFault {
  try {
    return work();
  } catch (error) {
    if (error instanceof ProgramFault) return error;
    throw error;
  }
}

const unsupported = (what: string): VerkError =>
  new VerkError(UNSUPPORTED, `The program needs ${what}, which the sandbox does not have.`);

/** Empty if the engine cannot go on. */
function usesSoFar(order?: 'refuse'): Uses {
  const uses = attempt(() => takeUses(order));
  return uses instanceof ProgramFault ? {} : uses;
}

/** What the sandbox lacks, if that may be why a call failed with `fault`. `again` repeats the call. */
function gapBehind(fault: ProgramFault, again: () => unknown): string | undefined {
  if (fault.isAtLimit || Object.keys(usesSoFar()).length === 0) return undefined;
  // Those uses may have been an earlier call's.
  again();
  const { needed, constructed } = usesSoFar('refuse');
  // All that an object can tell without being read is whether it could be made, so the other answer is tried too.
  const gap = needed ?? (constructed && !(again() instanceof ProgramFault) ? constructed : undefined);
  const later = usesSoFar();
  return gap ?? later.needed;
}

/**
 * The first failure that is certainly the program's own, or undefined if all tests pass. It throws only if every test
 * that fails needed something that the sandbox lacks, so no use of such a thing hides a failure elsewhere.
 */
export function firstFailure(problem: CodeProblem, program: string): Failure | undefined {
  const entry = attempt(() => loadProgram(program, problem.entryPoint));
  if (entry instanceof ProgramFault) {
    const gap = entry.reason === 'exception' && !entry.isAtLimit && usesSoFar().needed;
    if (gap) throw unsupported(gap);
    return { test: -1, fault: entry };
  }

  const run = ({ args, expected }: CodeTest): Returned | ProgramFault =>
    attempt(() => {
      const got = entry(unpadded(args, problem));
      if (matches(got, expected, problem)) return got;
      const wanted = JSON.stringify(unpadded(expected, problem));
      throw new ProgramFault('wrong_output', `returned ${cut(shown(got))}, not ${cut(wanted)}`);
    });
  let firstGap: string | undefined;
  // Visible tests come first, so nothing that is shown can have been learnt from a hidden one.
  for (const [index, test] of [...problem.tests, ...(problem.hiddenTests ?? [])].entries()) {
    const fault = run(test);
    if (!(fault instanceof ProgramFault)) continue;
    const gap = gapBehind(fault, () => run(test));
    if (!gap) return { test: index, fault };
    firstGap ??= gap;
  }
  if (firstGap) throw unsupported(firstGap);
  return undefined;
}
