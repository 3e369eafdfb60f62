// Who ends a trajectory, and what the policy may be told. Where there is a live check, `verify` only pays the reward.
import { type ChatLiveVerdict, withAcceptance } from '../environments/chat/verdicts.js';
import type { PolicyResponse, WordedVerdict } from '../environments/environment.js';
import { jsonIn } from '../environments/json/extract.js';
import { withThinkTags } from '../environments/reasoning.js';
import { UNSUPPORTED, VerkError } from '../errors.js';
import type { Prompts } from '../schemas/wording.js';
import type { AttemptFacts, ProblemInstance } from './loaded-task.js';

export interface Graded {
  verdict: WordedVerdict & Pick<ChatLiveVerdict, 'noCall'>;
  /** Present if a retry is due. Feedback is worded from this alone. */
  rejection?: Rejection;
}

export interface Rejection extends WordedVerdict, Pick<ChatLiveVerdict, 'callFeedback' | 'noCall'> {
  /** Set if the reply broke the caller's format or tools, of which the task's own wording knows nothing. */
  by?: ProblemInstance;
}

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

function asVerdict(live: ChatLiveVerdict): Rejection {
  const { accepted, feedback, detail = feedback, reason = accepted ? 'accepted' : 'rejected', warning } = live;
  return {
    correct: accepted,
    reason,
    extracted: null,
    detail,
    feedback,
    warning,
    callFeedback: live.callFeedback,
    noCall: live.noCall,
  };
}

/** The live check's finding in a verdict's form, with `correct` for accepted. Undefined if the problem has no check. */
export const checkLive: Check<Rejection | undefined> = ({ task, problem }, response, { reasoningTags }, facts) =>
  task
    .liveCheck(problem, withThinkTags(response, reasoningTags), facts)
    .then((live) => live && asVerdict(live), failingInRetry(facts));

function gradedBy(finding: Rejection): Graded {
  const { callFeedback, by, noCall, ...verdict } = finding;
  return noCall ? { verdict: { ...verdict, noCall } } : { verdict, rejection: finding.correct ? undefined : finding };
}

export const grade: Check<Graded> = async (...attempt) => {
  const verdict = await verify(...attempt);
  const live = await checkLive(...attempt);
  if (!live) return gradedBy(verdict);
  const { noCall, warning } = live;
  return {
    ...gradedBy(live),
    verdict: {
      ...withAcceptance(verdict, attempt[0].problem, live.correct),
      ...(noCall && { noCall }),
      warning: verdict.warning ?? warning,
    },
  };
};

/** A client that asked for JSON parses the whole content, so a fence or reasoning around it is taken off. */
export const returnedText = ({ format }: ProblemInstance, text: string, { reasoningTags }: Prompts): string =>
  format ? jsonIn(withThinkTags(text, reasoningTags)).text : text;

/** Whether to return a response to the caller who asked. The answer key is used only where there is no live check. */
export const checkInService: Check<Graded> = async (instance, response, prompts, facts) => {
  const { format, offer, problem, task } = instance;
  // The answer to the task may well be prose after a refused call.
  const ofOffer = offer && (await checkLive(offer, response, prompts, { ...facts, followsCall: false }));
  if (ofOffer && !ofOffer.correct) return gradedBy({ ...ofOffer, by: offer });
  if (ofOffer && facts.toolCalls && (await task.reads()) === 'text') return gradedBy(ofOffer);
  // Where the format is the problem itself, one check is both.
  const isApart = format !== undefined && format.problem !== problem && !facts.toolCalls;
  const misfit = isApart ? await checkLive(format, response, prompts, facts) : undefined;
  if (misfit && !misfit.correct) return gradedBy({ ...misfit, by: format });
  // The task is shown what the caller would get.
  const shown = isApart && typeof response === 'string' ? returnedText(instance, response, prompts) : response;
  return gradedBy(
    (await checkLive(instance, shown, prompts, facts)) ?? (await verify(instance, shown, prompts, facts)),
  );
};
