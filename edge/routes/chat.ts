import type { Context, Handler } from 'hono';
import { VerkError } from '../../shared/errors.js';
import { HttpError } from '../../shared/http/request.js';
import type { AssistantMessage } from '../../shared/message.js';
import { CONTEXT_TOO_LONG } from '../../shared/rollouts/sampler.js';
import type { Attempt } from '../../shared/schemas/rollouts.js';
import { cancelled } from '../../shared/http/respond.js';
import { type Adapter, inCallersWords } from '../../shared/openai/adapter.js';
import {
  type ChatCompletion,
  chatCompletion,
  type Choice,
  choiceWith,
  type LoopOutcome,
} from '../../shared/openai/completion.js';
import { toWire } from '../../shared/openai/messages.js';
import { contextExceeded } from '../../shared/openai/respond.js';
import type { ChatRequest } from '../../shared/openai/wire.js';
import type { EdgeEnv } from '../bindings.js';
import { Answerer } from '../chat/answer.js';
import { chatJob, withProblemHint } from '../chat/job.js';
import type { Meter } from '../chat/meter.js';
import { recordChat, recordFailure } from '../chat/record.js';
import { chatSettings } from '../chat/settings.js';
import { log } from '../log.js';
import { respondSlowly } from '../respond.js';

type Work = (signal: AbortSignal) => Promise<ChatCompletion>;

/** The attempt as its server sent it, with the content that the loop returns. */
function choiceOf({ original, finishReason }: Attempt, reply: AssistantMessage): Choice {
  const choice = original as Choice | undefined;
  if (!choice) return choiceWith(reply, finishReason);
  const { content } = reply;
  return choice.message.content === null ? choice : { ...choice, message: { ...choice.message, content } };
}

function sentTurns({ asked }: Meter): Record<string, unknown>[] {
  const turns = asked ? [asked.prompt, ...asked.history.map(({ feedback }) => feedback)] : [];
  return turns.map(({ messages, toolChoice, responseFormat, ...rest }) => ({
    messages: messages?.map(toWire),
    ...rest,
    tool_choice: toolChoice,
    response_format: responseFormat,
  }));
}

function inOpenAisWords(error: unknown): unknown {
  if (!(error instanceof VerkError) || error instanceof HttpError) return error;
  if (error.code === CONTEXT_TOO_LONG) return contextExceeded(error.message);
  return error.code === 'filtered' ? new VerkError('content_filter', error.message, 400) : error;
}

/** Throws if the request cannot be served. Otherwise it gives the work that answers it. */
async function prepare(c: Context<EdgeEnv>, request: ChatRequest): Promise<Work> {
  const settings = await chatSettings(c.env, c.get('serving'));
  const job = await chatJob(request, settings, c.get('catalogue'));
  const answerer = new Answerer(job, settings, c.env);
  const logSpending = (outcome?: LoopOutcome, error?: unknown): void => {
    const { prompt_tokens: promptTokens, completion_tokens: completionTokens } = answerer.usage;
    const { accepted, servedBy, passedOver } = outcome ?? {};
    const spent = { attempts: answerer.attempts, promptTokens, completionTokens };
    log(
      c,
      'chat',
      { task: job.task, ...spent, accepted, servedBy, passedOver: passedOver?.code ?? passedOver?.why },
      error,
    );
  };
  return async (signal) => {
    // workerd drops a request whose caller has gone, so nothing after an `await` would run.
    const logHangUp = (): void => logSpending(undefined, cancelled());
    signal.addEventListener('abort', logHangUp);
    const explained = (thrown: unknown): unknown => withProblemHint(inOpenAisWords(thrown), job);
    try {
      const { message, last, ...outcome } = await answerer.answer(signal).catch((thrown: unknown) => {
        if (!signal.aborted) recordFailure(c, request, explained(thrown), answerer.usage);
        throw thrown;
      });
      const sent = request.verk?.echo && { sent: sentTurns(answerer.meters[outcome.servedBy ?? 'model']) };
      const completion = chatCompletion(request.model, choiceOf(last, message), answerer.usage, {
        ...outcome,
        ...sent,
      });
      recordChat(c, request, completion, outcome);
      if (settings.withholdsRefused && message.toolCalls && outcome.checked && !outcome.accepted) {
        const told = outcome.attempts.at(-1)?.feedback;
        throw new VerkError('call_refused', `the model's last tool call failed its check too: ${told}`, 400);
      }
      if (!signal.aborted) logSpending(outcome);
      return completion;
    } catch (thrown) {
      if (signal.aborted) throw cancelled();
      logSpending(undefined, explained(thrown));
      throw explained(thrown);
    } finally {
      signal.removeEventListener('abort', logHangUp);
    }
  };
}

/** The served loop, behind the API that `adapter` speaks. */
export function chatRoute(adapter: Adapter): Handler<EdgeEnv> {
  return async (c) => {
    const { request, whole, stream, nameOf } = await adapter(c.req.raw);
    const reword = (error: unknown): Promise<never> => Promise.reject(inCallersWords(error, nameOf));
    const work = await prepare(c, request).catch(reword);
    const answer: Work = (signal) => work(signal).catch(reword);
    // A whole reply gets no heartbeats: they would fix its status at 200, and clients go by the status.
    return request.stream ? respondSlowly(c, answer, stream) : whole(await answer(c.req.raw.signal));
  };
}
