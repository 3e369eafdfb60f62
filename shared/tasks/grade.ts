// Who ends a trajectory, and what the policy may be told. Where there is a live check, `verify` only pays the reward.
import type { LiveVerdict, PolicyResponse, WordedVerdict } from '../environments/environment.js';
import { jsonIn } from '../environments/json/extract.js';
import { withThinkTags } from '../environments/reasoning.js';
import { UNSUPPORTED, VerkError } from '../errors.js';
import type { Prompts } from '../schemas/wording.js';
import type { AttemptFacts, ProblemInstance } from './loaded-task.js';

export interface Graded {
  verdict: WordedVerdict;
  /** Present if a retry is due. Feedback is worded from this alone. */
  rejection?: Rejection;
}

/** `isOfFormat` is set if the reply broke the caller's format, of which the task's own wording knows nothing. */
export type Rejection = WordedVerdict & { isOfFormat?: boolean };

type Check<Result> = (
  instance: ProblemInstance,
  response: PolicyResponse,
  prompts: Prompts,
  facts: AttemptFacts,
) => Promise<Result>;

/** In a retry, what the sandbox lacks is a failure: leaving the trajectory out would erase the failures before it. */
function failingInRetry({ attempt }: AttemptFacts): (error: unknown) => WordedVerdict {
  return (error) => {
    if (attempt === 1 || !(error instanceof VerkError) || error.code !== UNSUPPORTED) throw error;
    return { correct: false, reason: UNSUPPORTED, extracted: null, detail: error.message };
  };
}

const verify: Check<WordedVerdict> = ({ task, problem }, response, { reasoningTags }, facts) =>
  task.verify(problem, withThinkTags(response, reasoningTags), facts).catch(failingInRetry(facts));

function asVerdict(live: LiveVerdict): WordedVerdict {
  const { accepted, feedback, detail = feedback, reason = accepted ? 'accepted' : 'rejected', warning } = live;
  return { correct: accepted, reason, extracted: null, detail, feedback, warning };
}

/** The live check's finding in a verdict's form, with `correct` for accepted. Undefined if the problem has no check. */
export const checkLive: Check<WordedVerdict | undefined> = ({ task, problem }, response, { reasoningTags }, facts) =>
  task
    .liveCheck(problem, withThinkTags(response, reasoningTags), facts)
    .then((live) => live && asVerdict(live), failingInRetry(facts));

export const grade: Check<Graded> = async (...attempt) => {
  // In this order, since a Python task's first reply also tells whether it has a live check.
  const verdict = await verify(...attempt);
  const live = await checkLive(...attempt);
  const check = live ?? verdict;
  return {
    verdict: live ? { ...verdict, accepted: live.correct, warning: verdict.warning ?? live.warning } : verdict,
    rejection: check.correct ? undefined : check,
  };
};

/** A client that asked for JSON parses the whole content, so a fence or reasoning around it is taken off. */
export const returnedText = ({ format }: ProblemInstance, text: string, { reasoningTags }: Prompts): string =>
  format ? jsonIn(withThinkTags(text, reasoningTags)).text : text;

/** Whether to return a response to the caller who asked. The answer key is used only where there is no live check. */
export const checkInService: Check<Graded> = async (instance, response, prompts, facts) => {
  const { format, problem } = instance;
  // Where the format is the problem itself, one check is both.
  const isApart = format !== undefined && format.problem !== problem;
  const misfit = isApart ? await checkLive(format, response, prompts, facts) : undefined;
  if (misfit && !misfit.correct) return { verdict: misfit, rejection: { ...misfit, isOfFormat: true } };
  // The task is shown what the caller would get.
  const shown = isApart && typeof response === 'string' ? returnedText(instance, response, prompts) : response;
  const verdict = (await checkLive(instance, shown, prompts, facts)) ?? (await verify(instance, shown, prompts, facts));
  return { verdict, rejection: verdict.correct ? undefined : verdict };
};
