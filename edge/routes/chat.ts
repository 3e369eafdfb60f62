import type { Context, Handler } from 'hono';
import { VerkError } from '../../shared/errors.js';
import { HttpError } from '../../shared/http/request.js';
import type { AssistantMessage } from '../../shared/message.js';
import { CONTEXT_TOO_LONG, type SampleAttempts } from '../../shared/rollouts/sampler.js';
import type { Sampling } from '../../shared/schemas/generate.js';
import type { Attempt } from '../../shared/schemas/rollouts.js';
import { cancelled } from '../../shared/http/respond.js';
import { type Adapter, inCallersWords } from '../../shared/openai/adapter.js';
import { type ChatCompletion, chatCompletion, type Choice, choiceWith } from '../../shared/openai/completion.js';
import { toWire } from '../../shared/openai/messages.js';
import { contextExceeded } from '../../shared/openai/respond.js';
import type { ChatRequest } from '../../shared/openai/wire.js';
import { type EdgeEnv, notConfigured } from '../bindings.js';
import { type ChatJob, chatJob, withProblemHint } from '../chat/job.js';
import { learnerSampler } from '../chat/learner-sampler.js';
import { serveLoop } from '../../shared/rollouts/served-loop.js';
import { type ChatSettings, chatSettings } from '../chat/settings.js';
import { Meter } from '../chat/meter.js';
import { upstreamSampler } from '../chat/upstream-sampler.js';
import { log } from '../log.js';
import { respondSlowly } from '../respond.js';

type Answer = (signal: AbortSignal) => Promise<ChatCompletion>;

function samplerFor(
  c: Context<EdgeEnv>,
  job: ChatJob,
  settings: ChatSettings,
  meter: Meter,
): SampleAttempts<Partial<Sampling>> {
  const { upstream, learnerPlaysTasks } = settings;
  if (learnerPlaysTasks && (job.task || job.isRequest || !upstream)) return learnerSampler(job, c.env, meter);
  if (upstream) return upstreamSampler(job, settings, upstream, meter);
  throw notConfigured('no model is attached; set UPSTREAM_URL, or give `verk serve` --upstream URL or --model RUN');
}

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
async function prepare(c: Context<EdgeEnv>, request: ChatRequest): Promise<Answer> {
  const settings = await chatSettings(c.env, c.get('serving'));
  const job = await chatJob(request, settings, c.get('catalogue'));
  const meter = new Meter();
  const sample = samplerFor(c, job, settings, meter);
  const logSpending = (accepted: boolean | undefined, error?: unknown): void => {
    const { prompt_tokens: promptTokens, completion_tokens: completionTokens } = meter.usage;
    log(c, 'chat', { task: job.task, attempts: meter.attempts, promptTokens, completionTokens, accepted }, error);
  };
  return async (signal) => {
    // workerd drops a request whose caller has gone, so nothing after an `await` would run.
    const logHangUp = (): void => logSpending(undefined, cancelled());
    signal.addEventListener('abort', logHangUp);
    try {
      const { message, last, ...outcome } = await serveLoop(job, sample, signal);
      if (settings.withholdsRefused && message.toolCalls && outcome.checked && !outcome.accepted) {
        const told = outcome.attempts.at(-1)?.feedback;
        throw new VerkError('call_refused', `the model's last tool call failed its check too: ${told}`, 400);
      }
      if (!signal.aborted) logSpending(outcome.accepted);
      const sent = request.verk?.echo && { sent: sentTurns(meter) };
      return chatCompletion(request.model, choiceOf(last, message), meter.usage, { ...outcome, ...sent });
    } catch (thrown) {
      if (signal.aborted) throw cancelled();
      const error = withProblemHint(inOpenAisWords(thrown), job);
      logSpending(undefined, error);
      throw error;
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
    const answer: Answer = (signal) => work(signal).catch(reword);
    // A whole reply gets no heartbeats: they would fix its status at 200, and clients go by the status.
    return request.stream ? respondSlowly(c, answer, stream) : whole(await answer(c.req.raw.signal));
  };
}
