import { NO_GOLD } from '../../shared/environments/chat/verdicts.js';
import { VerkError } from '../../shared/errors.js';
import { spokenForm } from '../../shared/message.js';
import type { Turn } from '../../shared/schemas/generate.js';
import type { Trajectory } from '../../shared/schemas/rollouts.js';
import { printable } from '../data/problems.js';
import { prepareEvaluation, type PolicyContext, withPolicy } from './open-evaluation.js';
import type { EvalOptions } from './plan.js';
import { hasGold } from './score-figures.js';

const LABEL_WIDTH = 11;

const line = (label: string, text: string): string =>
  label.padEnd(LABEL_WIDTH) + printable(text).replaceAll('\n', `\n${' '.repeat(LABEL_WIDTH)}`);

const wordsOf = ({ messages, gloss, tokens = [] }: Turn): string =>
  messages?.map(spokenForm).join('\n\n') ?? gloss ?? tokens.join(' ');

function linesOf({ attempts, error }: Trajectory): string[] {
  const played = attempts.flatMap(({ response, message, correct, score, accepted, reason, detail, feedback }, k) => [
    line(
      `Attempt ${k + 1}`,
      typeof response === 'string' ? spokenForm({ ...message, content: response }) : response.join(' '),
    ),
    ...(reason === NO_GOLD
      ? []
      : [correct ? 'Right' : line('Wrong', (detail !== (feedback && wordsOf(feedback)) && detail) || reason)]),
    ...(score === undefined ? [] : [line('Score', String(score))]),
    ...(accepted === undefined ? [] : [line('Live check', accepted ? 'accepted' : 'rejected')]),
    ...(feedback ? [line('Feedback', wordsOf(feedback))] : []),
  ]);
  return error ? [...played, line('No verdict', error.message)] : played;
}

/** Plays a few problems, and tells each attempt with its verdict and feedback. It writes no file. */
export async function tryPolicy(
  options: EvalOptions,
  context: PolicyContext,
  print: (text: string) => void,
): Promise<void> {
  const prepared = await prepareEvaluation({ ...options, samples: 1 }, context);
  const { maxAttempts, sampling, prompts, seed } = prepared.settings;
  await withPolicy(prepared, options, context, async ({ transport, policy, problems }) => {
    const request = { problems, maxAttempts, groupSize: 1, sampling, prompts, seed, pictures: true };
    const groups = await transport.rollouts(request, policy.sampler);
    const trajectories = groups.map(({ trajectories: [only] }) => only);
    for (const [index, { prompt }] of groups.entries()) {
      print([line(`Problem ${index + 1}`, wordsOf(prompt)), ...linesOf(trajectories[index]), ''].join('\n'));
    }
    if (trajectories.every(({ error }) => error)) throw new VerkError('no_verdicts', 'no trajectory got a verdict');
    const solved = trajectories.filter(({ attempts }) => attempts.at(-1)?.correct);
    const open = trajectories.filter((trajectory) => !hasGold(trajectory));
    const retried = solved.filter(({ attempts }) => attempts[1]);
    if (open.length < groups.length)
      print(`Solved ${solved.length} of ${groups.length - open.length}, ${retried.length} after feedback.`);
    const accepted = open.filter(({ attempts }) => attempts.at(-1)?.accepted);
    if (open.length > 0) print(`Accepted ${accepted.length} of the ${open.length} without an answer.`);
  });
}
