// One trajectory on one problem, through the same routes that a trainer calls.
import type { Conversation, ShownAttempt } from '../../../../shared/conversation.js';
import type { Shape } from '../../../../shared/environments/picture.js';
import type { ErrorBody } from '../../../../shared/errors.js';
import type { ChatCompletion } from '../../../../shared/openai/completion.js';
import type { DemonstrationsReply } from '../../../../shared/schemas/demonstrations.js';
import type { ListedEnvironment } from '../../../../shared/schemas/environments.js';
import type { PromptsReply } from '../../../../shared/schemas/prompts.js';
import type { ServedTask } from '../../../../shared/schemas/serving.js';
import type { VerifyResult } from '../../../../shared/schemas/verify.js';
import { ApiError, type Call } from '../api.js';
import type { Values } from './fields.js';

export interface Game {
  environment: ListedEnvironment;
  /** Present if the attached run was trained on it. */
  served?: ServedTask;
  problem: Values;
}

function orThrow<T extends object>(result: T | ErrorBody): T {
  if ('error' in result) throw new ApiError((result as ErrorBody).error);
  return result;
}

export const isAccepted = ({ accepted, correct }: ShownAttempt): boolean => accepted ?? correct ?? false;

export async function openingOf(call: Call, { environment, served, problem }: Game): Promise<Conversation['opening']> {
  const request = { problems: [problem], prompts: served?.prompts };
  if (environment.chat) return orThrow((await call<PromptsReply>('/v1/prompts', request)).prompts[0]).messages;
  const { demonstrations } = await call<DemonstrationsReply>('/v1/demonstrations', { ...request, format: 'tokens' });
  return { tokens: orThrow(demonstrations[0]).prompt.tokens ?? [] };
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

export async function graded(call: Call, game: Game, text: string): Promise<ShownAttempt & { warning?: string }> {
  const response = responseOf(game, text);
  const body = {
    items: [{ problem: game.problem, response }],
    feedback: true,
    pictures: true,
    prompts: game.served?.prompts,
  };
  return { response, ...orThrow((await call<{ results: VerifyResult[] }>('/v1/verify', body)).results[0]) };
}

export const pictureOf = async (call: Call, game: Game, text: string): Promise<Shape | undefined> =>
  (await graded(call, game, text)).picture;

/** The attached model's attempts. The served loop knows only what it accepted, so each is then graded as yours are. */
export async function modelsAttempts(call: Call, game: Game, maxAttempts: number): Promise<ShownAttempt[]> {
  const request = {
    model: game.served?.name ?? game.environment.name,
    messages: [],
    verk: { problem: game.problem, maxAttempts },
  };
  const { verk } = await call<ChatCompletion>('/v1/chat/completions', request);
  const attempts: ShownAttempt[] = [];
  for (const { content, feedback, finish_reason: ending } of verk?.attempts ?? []) {
    const verdict = await graded(call, game, content).catch((error: unknown) => {
      // A problem without its answer can still be served under a live check.
      if (error instanceof ApiError && error.status === 0 && error.code !== 'unreachable')
        return { response: content, accepted: !feedback };
      throw error;
    });
    attempts.push({ ...verdict, feedback, finishReason: ending });
  }
  return attempts;
}
