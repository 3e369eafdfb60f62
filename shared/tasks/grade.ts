// Who ends a trajectory, and what the policy may be told. Where there is a live check, `verify` only pays the reward.
import type { PolicyResponse, WordedVerdict } from '../environments/environment.js';
import { withThinkTags } from '../environments/reasoning.js';
import { UNSUPPORTED, VerkError } from '../errors.js';
import type { Prompts } from '../schemas/wording.js';
import type { ProblemInstance } from './catalogue.js';

/** The live check's finding in a verdict's form, with `correct` for accepted. Undefined if the problem has no check. */
export async function checkLive(
  { environment, problem }: ProblemInstance,
  response: PolicyResponse,
  prompts: Prompts,
): Promise<WordedVerdict | undefined> {
  if (environment.hasLiveCheck?.(problem) === false) return undefined;
  const live = await environment.liveCheck?.(problem, withThinkTags(response, prompts.reasoningTags));
  if (!live) return undefined;
  const { accepted, feedback, detail = feedback, reason = accepted ? 'accepted' : 'rejected', warning } = live;
  return { correct: accepted, reason, extracted: null, detail, feedback, warning };
}

export interface Graded {
  verdict: WordedVerdict;
  /** Present if a retry is due. Feedback is worded from this alone. */
  rejection?: WordedVerdict;
}

/** In a retry, what the sandbox lacks is a failure: leaving the trajectory out would erase the failures before it. */
function failingIf({ isRetry = false }): (error: unknown) => WordedVerdict {
  return (error) => {
    if (!isRetry || !(error instanceof VerkError) || error.code !== UNSUPPORTED) throw error;
    return { correct: false, reason: UNSUPPORTED, extracted: null, detail: error.message };
  };
}

const verify = async (
  { environment, problem }: ProblemInstance,
  response: PolicyResponse,
  prompts: Prompts,
): Promise<WordedVerdict> => environment.verify(problem, withThinkTags(response, prompts.reasoningTags));

/** Whether to return a response to the caller who asked. The answer key is used only where there is no live check. */
export async function checkInService(
  instance: ProblemInstance,
  response: PolicyResponse,
  prompts: Prompts,
  place: { isRetry?: boolean },
): Promise<WordedVerdict> {
  const live = await checkLive(instance, response, prompts).catch(failingIf(place));
  return live ?? verify(instance, response, prompts).catch(failingIf(place));
}

export async function grade(
  instance: ProblemInstance,
  response: PolicyResponse,
  prompts: Prompts,
  place: { isRetry?: boolean } = {},
): Promise<Graded> {
  // In this order, since a Python task's first reply also tells whether it has a live check.
  const verdict = await verify(instance, response, prompts).catch(failingIf(place));
  const live = await checkLive(instance, response, prompts).catch(failingIf(place));
  const check = live ?? verdict;
  return {
    verdict: live ? { ...verdict, accepted: live.correct, warning: verdict.warning ?? live.warning } : verdict,
    rejection: check.correct ? undefined : check,
  };
}
