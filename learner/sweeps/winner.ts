import { counted, fixed, withInterval } from '../reports/format.js';
import { likelyCause } from '../reports/training-warnings.js';
import { collapseIn } from '../runs/outcome/collapse.js';
import { armEstimate, MEASURES, pairedDifference } from './analysis.js';
import { type ArmResult, scoreName } from './results.js';

/** Who won on the final score, or that the seeds cannot settle it. The leader has to be clear of every other arm. */
export function winnerSentence(arms: ArmResult[]): string {
  const [final] = MEASURES;
  const scored = arms.flatMap((arm) => {
    const { mean } = armEstimate(arm, final);
    return mean === null ? [] : { arm, mean };
  });
  const [leader, ...others] = scored.toSorted((a, b) => b.mean - a.mean);
  if (!leader) return 'No run has finished, so there is nothing to compare.';
  const score = `a final ${scoreName(leader.arm.finished[0].config)} of ${fixed(leader.mean)}`;
  if (others.length === 0)
    return `Only ${leader.arm.label} has a result, ${score}, so there is nothing to compare it with.`;

  const fallen = scored.filter(({ arm }) => arm.finished.every(({ rows }) => collapseIn(rows)));
  if (fallen.length === scored.length)
    return `Every run collapsed, so no arm won. ${likelyCause(leader.arm.finished[0].config, 'update')}`;

  const margins = others.map(({ arm }) => ({ label: arm.label, ...pairedDifference(leader.arm, arm, final) }));
  const lead = ({ label, mean, interval }: (typeof margins)[number]): string =>
    `${withInterval(mean, interval)} over ${label}`;
  const level = margins.find(({ mean }) => fixed(mean) === fixed(0));
  if (level) return `No arm won: ${leader.arm.label} and ${level.label} are level, with ${score}.`;
  const open = margins.filter(({ interval }) => !interval || interval[0] <= 0);
  const missing =
    scored.length < arms.length ? ` ${counted(arms.length - scored.length, 'arm')} had no finished run.` : '';
  if (open.length === 0) return `${leader.arm.label} won, with ${score} and a lead of ${lead(margins[0])}.${missing}`;
  const beaten = margins.filter((margin) => !open.includes(margin)).map(({ label }) => label);
  return (
    `${counted(Math.min(...open.map(({ count }) => count)), 'seed')} cannot settle who won: ${leader.arm.label} has ${score}, ` +
    `but its lead of ${open.map(lead).join(' and ')} may be chance.${beaten.length > 0 ? ` It is clearly ahead of ${beaten.join('; ')}.` : ''}${missing}`
  );
}
