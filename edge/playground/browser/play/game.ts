// One trajectory on one problem, through the same routes that a trainer calls.
import type { Conversation, ShownAttempt } from '../../../../shared/conversation.js';
import type { ErrorBody } from '../../../../shared/errors.js';
import type { Model } from '../../../../shared/openai/completion.js';
import type { DemonstrationsReply } from '../../../../shared/schemas/demonstrations.js';
import type { ListedEnvironment } from '../../../../shared/schemas/environments.js';
import type { ServedTask } from '../../../../shared/schemas/serving.js';
import type { VerifyResult } from '../../../../shared/schemas/verify.js';
import { ApiError, type Call } from '../api.js';
import {
  messageOf,
  type Prompt,
  promptOf,
  served,
  type WireMessage,
  type WireTurn,
  wireReply,
  wordsOrTokens,
} from '../served.js';
import type { Values } from './fields.js';
import type { Draft } from './memory.js';

export interface Game {
  environment: ListedEnvironment;
  /** Present if the attached run was trained on it. */
  served?: ServedTask;
  problem: Values;
}

const REQUEST_FIELDS = ['messages', 'tools', 'tool_choice', 'parallel_tool_calls', 'response_format'];

function orThrow<T extends object>(result: T | ErrorBody): T {
  if ('error' in result) throw new ApiError((result as ErrorBody).error);
  return result;
}

export async function openingOf(call: Call, game: Game): Promise<Prompt> {
  const request = { problems: [game.problem], prompts: game.served?.prompts };
  if (game.environment.chat) {
    const { prompts } = await call<{ prompts: (WireTurn | ErrorBody)[] }>('/v1/prompts', request);
    return promptOf(orThrow(prompts[0]));
  }
  const asked = { ...request, format: 'tokens', gloss: true };
  const { tokens, gloss } = orThrow(
    (await call<DemonstrationsReply>('/v1/demonstrations', asked)).demonstrations[0],
  ).prompt;
  return promptOf({ tokens, gloss });
}

function responseOf({ environment }: Game, text: string): string | number[] {
  if (environment.chat) return text;
  const numbers = text
    .split(/[\s,[\]]+/)
    .filter(Boolean)
    .map(Number);
  if (numbers.every(Number.isFinite)) return numbers;
  throw new ApiError({
    code: 'invalid_response',
    message: `an attempt at ${environment.name} is numbers with spaces between them`,
  });
}

/** An attempt as it is shown before it has a verdict. `index` counts from 0. */
export function ungraded({ text, calls }: Draft, index: number): ShownAttempt {
  const toolCalls = calls.map((call, at) => ({ ...call, id: `call_${index + 1}_${at + 1}` }));
  return { response: text, message: calls.length > 0 ? { role: 'assistant', content: text, toolCalls } : undefined };
}

/** `before` has the attempts that it follows. */
export async function graded(
  call: Call,
  game: Game,
  attempt: ShownAttempt,
  before: ShownAttempt[],
): Promise<ShownAttempt> {
  const text = String(attempt.response);
  const calls = attempt.message?.toolCalls;
  const response = responseOf(game, text);
  const place = { attempt: before.length + 1, followsCall: before.some(({ message }) => message?.toolCalls) };
  const body = {
    items: [{ problem: game.problem, response: calls ? wireReply(text, calls) : response, ...place }],
    feedback: true,
    pictures: true,
    prompts: game.served?.prompts,
  };
  const result = orThrow((await call<{ results: VerifyResult[] }>('/v1/verify', body)).results[0]);
  const { feedback, feedbackMessages, tokenFeedback, ...verdict } = result;
  const messages = (feedbackMessages as WireMessage[] | undefined)?.map(messageOf);
  return {
    ...attempt,
    accepted: undefined,
    ...verdict,
    response,
    feedback: messages ?? feedback ?? (tokenFeedback && wordsOrTokens(tokenFeedback)),
  };
}

/** A task whose problem is a request has no name among the models, so that request goes to the upstream's first. */
async function requestFor(call: Call, { environment, served: trained, problem }: Game): Promise<object> {
  const name = trained?.name ?? environment.name;
  if (!Array.isArray(problem.messages)) return { model: name, messages: [] };
  const { data } = await call<{ data: Model[] }>('/v1/models');
  if (data.some(({ id, owned_by }) => id === name && owned_by === 'verk')) return { model: name, messages: [] };
  const model = data.find(({ owned_by }) => owned_by === 'upstream')?.id ?? name;
  return { model, ...Object.fromEntries(REQUEST_FIELDS.map((field) => [field, problem[field]])) };
}

/** The attached model's attempts. The served loop knows only what it accepted, so each is then graded as yours are. */
export async function modelsGame(call: Call, game: Game, maxAttempts: number): Promise<Conversation> {
  const played = await served(call, {
    ...(await requestFor(call, game)),
    verk: { problem: game.problem, maxAttempts },
  });
  const attempts: ShownAttempt[] = [];
  for (const attempt of played.attempts) {
    const withoutVerdict = (error: unknown): ShownAttempt => {
      if (!(error instanceof ApiError)) throw error;
      // A problem without its answer can still be served under a live check.
      return error.code === 'broken_problem' ? attempt : { ...attempt, warning: `not graded: ${error.message}` };
    };
    const isUnchecked = attempt.accepted === undefined;
    const shown = isUnchecked ? attempt : await graded(call, game, attempt, attempts).catch(withoutVerdict);
    attempts.push({ ...shown, feedback: attempt.feedback });
  }
  return { ...played, attempts };
}
