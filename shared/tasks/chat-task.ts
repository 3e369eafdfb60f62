// The built-in task `chat`, and a check: `chat` with the user's own rules added.
import { chat } from '../environments/chat/index.js';
import { offerOf } from '../environments/chat/offer.js';
import { type ChatProblem, chatProblemSchema } from '../environments/chat/problem.js';
import { answerOf, checkReply, extractedFrom, type Reply, verifyReply } from '../environments/chat/verdicts.js';
import type { PolicyResponse, Problem } from '../environments/environment.js';
import { expectText } from '../environments/response-type.js';
import { brokenProblem } from '../errors.js';
import { fromWire } from '../openai/messages.js';
import { parseOrThrow } from '../validation.js';
import { type AttemptFacts, generatorMaker, type LoadedTask, paced, type Statement } from './loaded-task.js';
import type { Pacer } from './pacer.js';

/** A check's own functions. Each is asked only about a reply that meets the request's schemas. */
export type Rules = Partial<Pick<LoadedTask, 'liveCheck' | 'verify'>>;

const replyOf = (response: PolicyResponse, { toolCalls }: AttemptFacts): Reply => ({
  content: expectText('chat', response),
  toolCalls,
});

function statementOf(problem: ChatProblem): Statement {
  const { messages, tools, tool_choice: choice, response_format: format } = problem;
  // It throws if no reply could be checked.
  offerOf(problem);
  return {
    messages: messages.map(fromWire),
    ...(tools?.length && { tools }),
    ...(choice && { toolChoice: choice }),
    ...(format && { responseFormat: format }),
  };
}

/** A check's problem may have further fields for its rules, so the catalogue has not parsed it. */
function parsedRequest(problem: Problem): ChatProblem {
  if (!('messages' in problem)) {
    throw brokenProblem(`messages: is required, since ${problem.env} has no prompt, and so is a check of chats`);
  }
  return parseOrThrow(chatProblemSchema, { ...problem, env: 'chat' }, { code: 'broken_problem' });
}

export function loadChat(pacer: Pacer, rules?: Rules): LoadedTask & Required<Pick<LoadedTask, 'chat'>> {
  const requestIn = rules ? parsedRequest : (problem: Problem): ChatProblem => problem as ChatProblem;
  const meetsSchemas = (problem: Problem, reply: Reply): Promise<ReturnType<typeof checkReply>> =>
    paced(pacer, () => checkReply(requestIn(problem), reply));
  return {
    name: chat.name,
    problemSchema: chat.problemSchema,
    aids: chat.aids,
    maker: {
      ...generatorMaker(chat),
      abilities: async () => ({ generates: false, demonstrates: true, needsAnswer: true }),
    },
    reads: async () => 'requests',
    async verify(problem, response, facts) {
      const reply = replyOf(response, facts);
      if (!rules?.verify) return paced(pacer, () => verifyReply(requestIn(problem), reply));
      const { accepted, reason = 'invalid', detail } = await meetsSchemas(problem, reply);
      const extracted = extractedFrom(reply);
      if (!accepted) return { correct: false, reason, extracted, detail };
      const verdict = await rules.verify(problem, response, facts);
      return { ...verdict, extracted: verdict.extracted ?? extracted };
    },
    async liveCheck(problem, response, facts) {
      const live = await meetsSchemas(problem, replyOf(response, facts));
      if (!live.accepted) return live;
      // It may be a fair question to the user, so it is not retried. Nor is it what was first meant.
      if (facts.followsCall && !facts.toolCalls) return { accepted: false, noCall: true };
      const ruled = await rules?.liveCheck?.(problem, response, facts);
      return ruled ?? live;
    },
    chat: {
      template: '{problem}',
      statement: (problem) => statementOf(requestIn(problem)),
      feedback: (_problem, { detail = '' }) => detail,
      demonstrate(problem) {
        const answer = answerOf(requestIn(problem));
        return answer?.toolCalls ? answer : answer?.content;
      },
    },
  };
}
