import type { Context } from 'hono';
import { readJsonBody } from '../../shared/http/read-body.js';
import { cancelled } from '../../shared/http/respond.js';
import { jsonResponse } from '../../shared/http/write-json.js';
import { type ChatCompletion, chatCompletion } from '../../shared/openai/completion.js';
import { eventStream } from '../../shared/openai/respond.js';
import { chatKeepsDigits, chatRequestSchema } from '../../shared/openai/wire.js';
import { type EdgeEnv, notConfigured } from '../bindings.js';
import { type ChatJob, chatJob, withProblemHint } from '../chat/job.js';
import { learnerSource } from '../chat/learner-sampler.js';
import { serveLoop } from '../../shared/rollouts/served-loop.js';
import { type ChatSettings, chatSettings } from '../chat/settings.js';
import { type AttemptSource, Meter } from '../chat/meter.js';
import { upstreamSource } from '../chat/upstream-sampler.js';
import { log } from '../log.js';
import { respondSlowly } from '../respond.js';

function sourceFor(c: Context<EdgeEnv>, job: ChatJob, settings: ChatSettings, meter: Meter): AttemptSource {
  const { upstream, learnerPlaysTasks } = settings;
  if (learnerPlaysTasks && (job.task || !upstream)) return learnerSource(job, c.env, meter);
  if (upstream) return upstreamSource(job, settings, upstream, meter);
  throw notConfigured('no model is attached; set UPSTREAM_URL, or give `verk serve` --upstream URL or --model RUN');
}

export async function chatCompletions(c: Context<EdgeEnv>): Promise<Response> {
  const request = await readJsonBody(c.req.raw, chatRequestSchema, { keepsDigits: chatKeepsDigits });
  const settings = await chatSettings(c.env, c.get('serving'));
  const job = await chatJob(request, settings, c.get('catalogue')).catch((error: unknown) =>
    Promise.reject(withProblemHint(error, request)),
  );
  const meter = new Meter();
  const source = sourceFor(c, job, settings, meter);
  const logSpending = (accepted: boolean | undefined, error?: unknown): void => {
    const { prompt_tokens: promptTokens, completion_tokens: completionTokens } = meter.usage;
    log(c, 'chat', { task: job.task, attempts: meter.attempts, promptTokens, completionTokens, accepted }, error);
  };
  const answer = async (signal: AbortSignal): Promise<ChatCompletion> => {
    // workerd drops a request whose caller has gone, so nothing after an `await` would run.
    const logHangUp = (): void => logSpending(undefined, cancelled());
    signal.addEventListener('abort', logHangUp);
    try {
      const { choice, outcome } = await serveLoop(job, source, meter, signal);
      if (!signal.aborted) logSpending(outcome.accepted);
      return chatCompletion(request.model, choice, meter.usage, outcome);
    } catch (thrown) {
      if (signal.aborted) throw cancelled();
      const error = withProblemHint(thrown, request);
      logSpending(undefined, error);
      throw error;
    } finally {
      signal.removeEventListener('abort', logHangUp);
    }
  };
  // A whole reply gets no heartbeats: they would fix its status at 200, and OpenAI's clients go by the status.
  return request.stream ? respondSlowly(c, answer, eventStream(request)) : jsonResponse(await answer(c.req.raw.signal));
}
