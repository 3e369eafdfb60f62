import { UNSUPPORTED, VerkError } from '../../shared/errors.js';

/** Past this share of a verifier's calls, what is left is no fair sample of the policy. */
const MOST_SHARE = 0.2;
/** Fewer may be bad luck. */
const FEWEST = 5;

interface Played {
  attempts: readonly unknown[];
  error?: { code: string; message: string };
}

/** A verifier that fails on poor answers takes them out of training and out of every figure, so that must stop the work. */
export function checkVerifierFaults(trajectories: readonly Played[], planned = trajectories.length): void {
  const faults = trajectories.flatMap(({ error }) =>
    error && ['verifier_failed', UNSUPPORTED].includes(error.code) ? error.message : [],
  );
  const calls = trajectories.reduce((total, { attempts }) => total + attempts.length, faults.length);
  // The other trajectories' many attempts must not hide that most trajectories are lost.
  const isRare = faults.length <= MOST_SHARE * calls && faults.length <= trajectories.length / 2;
  if (faults.length === 0 || faults.length < Math.min(FEWEST, planned) || isRare) return;
  throw new VerkError(
    'verifier_failed',
    `the verifier failed on ${faults.length} of ${calls} attempts, first with: ${faults[0]}\n` +
      'A failure is never a reward, so the model cannot learn from it. An unreadable answer should be returned as wrong.',
  );
}
