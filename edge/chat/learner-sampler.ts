import { usageOf } from '../../shared/openai/completion.js';
import { checkOwnModelFields, checkOwnModelPrompt } from '../../shared/openai/own-model.js';
import type { SampleAttempts } from '../../shared/rollouts/sampler.js';
import type { Sampling } from '../../shared/schemas/generate.js';
import { openingTurn } from '../../shared/tasks/turns.js';
import type { Bindings } from '../bindings.js';
import { RemoteSampler } from '../rollouts/remote-sampler.js';
import type { ChatJob } from './job.js';
import type { Meter } from './meter.js';

/** Attempts from the attached learner. A retry sees the very token ids that were sampled, as in training. */
export function learnerSampler(job: ChatJob, env: Bindings, meter: Meter): SampleAttempts<Partial<Sampling>> {
  checkOwnModelFields(job.request, ['stop']);
  checkOwnModelPrompt(openingTurn(job.instance, job.prompts));
  const sampler = new RemoteSampler(env, undefined);
  return async ([attempt], { temperature = 1, topP = 1, topK = 0, maxTokens }, signal) => {
    const request = { ...attempt, tokenRules: job.task ? attempt.tokenRules : undefined, historyMode: job.history };
    const [sampled] = await sampler.sample([request], { temperature, topP, topK, maxTokens }, signal);
    if ('error' in sampled) return [sampled];
    meter.attempts++;
    meter.asked = request;
    meter.add(usageOf(sampled.promptTokens, sampled.tokens.length));
    return [sampled];
  };
}
