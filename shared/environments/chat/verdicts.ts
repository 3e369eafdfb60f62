// A reply must meet its request's schemas, which is the live check. To be right, it must also agree with the answer.
import { brokenProblem } from '../../errors.js';
import { type AssistantMessage, spokenForm, type ToolCall } from '../../message.js';
import { replyFromWire } from '../../openai/messages.js';
import type { LiveVerdict, Verdict } from '../environment.js';
import { type FoundJson, jsonIn, readJson } from '../json/extract.js';
import { areEqual, checkSchema, jsonFeedback } from '../json/index.js';
import { ValueIds } from '../json/value-ids.js';
import { answerPart } from '../reasoning.js';
import { faultsOfCalls, toolNames } from './calls.js';
import { type Offer, offerOf } from './offer.js';
import type { ChatProblem } from './problem.js';

/** The reason of every verdict on a problem without an answer. */
export const NO_GOLD = 'no_gold';
const EXTRACTED_CHARACTERS = 10_000;

export type Reply = Pick<AssistantMessage, 'content' | 'toolCalls'>;

export interface ChatLiveVerdict extends LiveVerdict {
  /** What goes back as the result of each call, where that differs between them. */
  callFeedback?: string[];
  /** Set for prose after a refused call, which ends the trajectory though it is not accepted. */
  noCall?: boolean;
}

function checkCalls(calls: ToolCall[], offer: Offer): ChatLiveVerdict {
  const faults = faultsOfCalls(calls, offer);
  const first = faults.find((fault) => fault !== undefined);
  if (!first) return { accepted: true };
  const remedy = offer.tools.size > 0 ? 'The call was not run. Correct it and call again.' : 'Reply in words.';
  const worded = (detail: string): string => `${detail}\n${remedy}`;
  const callFeedback = faults.map((fault) =>
    fault ? worded(fault.detail) : 'This call was not run, since another was refused. Send it again.',
  );
  return { accepted: false, reason: first.reason, detail: first.detail, feedback: worded(first.detail), callFeedback };
}

function check({ content, toolCalls }: Reply, offer: Offer): ChatLiveVerdict {
  if (toolCalls?.length) return checkCalls(toolCalls, offer);
  if (offer.isCallDue) {
    const detail = `The reply must call a tool. The tools are: ${toolNames(offer)}.`;
    return { accepted: false, reason: 'missing_call', detail, feedback: detail };
  }
  if (!offer.format) return { accepted: true };
  const verdict = checkSchema({ schema: offer.format, assertFormats: true }, jsonIn(content));
  const { correct, reason, detail } = verdict;
  return correct ? { accepted: true } : { accepted: false, reason, detail, feedback: jsonFeedback(verdict) };
}

export const checkReply = (problem: ChatProblem, reply: Reply): ChatLiveVerdict => check(reply, offerOf(problem));

export function answerOf({ answer }: ChatProblem): AssistantMessage | undefined {
  if (answer === undefined || answer === null) return undefined;
  return replyFromWire(typeof answer === 'string' ? { content: answer } : answer);
}

/** In any order, and with their arguments compared as values. */
function areSameCalls(...both: ToolCall[][]): boolean {
  const ids = new ValueIds();
  const keyOf = ({ name, arguments: text }: ToolCall): string => {
    const found = readJson(text.trim());
    return JSON.stringify([name, 'value' in found ? ids.of(found.value) : text]);
  };
  return new Set(both.map((calls) => calls.map(keyOf).sort().join())).size === 1;
}

/** The answer's JSON, if the request asks for JSON, or the answer is a bare object or array. */
function goldJson({ content }: Reply, { format }: Offer): FoundJson | undefined {
  if (format) return jsonIn(content);
  const found = readJson(answerPart(content).trim());
  return 'value' in found && typeof found.value === 'object' && found.value !== null ? found : undefined;
}

/** How a reply that meets the schemas differs from the answer. Prose is never compared with prose. */
function differenceOf(reply: Reply, gold: Reply, offer: Offer): [reason: string, detail: string] | undefined {
  if (gold.toolCalls) {
    if (!reply.toolCalls?.length) return ['missing_call', 'The answer calls a tool, and this reply does not.'];
    return areSameCalls(reply.toolCalls, gold.toolCalls)
      ? undefined
      : ['wrong_call', "The calls are not the answer's."];
  }
  if (reply.toolCalls?.length) return ['unwanted_call', 'The answer calls no tool.'];
  const json = goldJson(gold, offer);
  if (json)
    return areEqual(jsonIn(reply.content), json) ? undefined : ['wrong_answer', "The JSON is not the answer's."];
  const isBlank = ({ content }: Reply): boolean => answerPart(content).trim() === '';
  return isBlank(reply) && !isBlank(gold) ? ['no_answer', 'The reply says nothing.'] : undefined;
}

export function extractedFrom({ toolCalls }: Reply): string | null {
  return spokenForm({ content: '', toolCalls }).slice(0, EXTRACTED_CHARACTERS) || null;
}

/** Throws if the answer itself breaks the request's schemas, since no reply could then be right. */
export function verifyReply(problem: ChatProblem, reply: Reply): Verdict {
  const offer = offerOf(problem);
  const gold = answerOf(problem);
  const extracted = extractedFrom(reply);
  const ofGold = gold && check(gold, offer);
  if (ofGold?.accepted === false) throw brokenProblem(`answer: does not fit the request. ${ofGold.detail}`);
  const live = check(reply, offer);
  if (!gold) return { correct: false, reason: NO_GOLD, extracted, detail: live.detail };
  if (!live.accepted) return { correct: false, reason: live.reason ?? 'invalid', extracted, detail: live.detail };
  const [reason, detail] = differenceOf(reply, gold, offer) ?? [];
  return reason ? { correct: false, reason, extracted, detail } : { correct: true, reason: 'correct', extracted };
}

/** The verdict with the live check's finding, which is the reward where a problem has no answer and asks for that. */
export function withAcceptance<V extends Verdict>(verdict: V, problem: Record<string, unknown>, accepted: boolean): V {
  const isPaid = verdict.reason === NO_GOLD && problem.rewardAccepted === true;
  return { ...verdict, accepted, ...(isPaid && { score: Number(accepted) }) };
}
