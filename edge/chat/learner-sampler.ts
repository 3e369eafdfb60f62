import { usageOf } from '../../shared/openai/completion.js';
import { checkOwnModelFields, textMessages } from '../../shared/openai/own-model.js';
import type { Bindings } from '../bindings.js';
import { RemoteSampler } from '../rollouts/remote-sampler.js';
import type { ChatJob } from './job.js';
import type { AttemptSource, Meter } from './meter.js';

/** Attempts from the attached learner. A retry sees the very token ids that were sampled, as in training. */
export function learnerSource(job: ChatJob, env: Bindings, meter: Meter): AttemptSource {
  checkOwnModelFields(job.request, ['stop']);
  const { temperature = 1, topP = 1, topK = 0, maxTokens } = job.sampling;
  const own = job.task ? undefined : { messages: textMessages(job.request) };
  const sampler = new RemoteSampler(env, undefined);
  return async (attempt, signal) => {
    const request = { ...attempt, ...(own && { prompt: own }), historyMode: job.history };
    const [sampled] = await sampler.sample([request], { temperature, topP, topK, maxTokens }, signal);
    if ('error' in sampled) return { sampled };
    const { text: content, tokens, promptTokens, finishReason } = sampled;
    meter.add(usageOf(promptTokens, tokens.length));
    if (content === undefined) return { sampled };
    return { sampled, choice: { index: 0, message: { role: 'assistant', content }, finish_reason: finishReason } };
  };
}
