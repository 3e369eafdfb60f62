import { type Usage, usageOf } from '../../shared/openai/completion.js';
import { addedCounts } from '../../shared/usage.js';
import type { AttemptRequest } from '../../shared/rollouts/sampler.js';

/** What one request has used so far. */
export class Meter {
  attempts = 0;
  usage: Usage = usageOf();
  /** What the model was sent for its latest attempt. */
  asked?: Pick<AttemptRequest, 'prompt' | 'history'>;

  add(usage: { prompt_tokens?: number; completion_tokens?: number }): void {
    const { total_tokens } = usageOf(usage.prompt_tokens, usage.completion_tokens);
    this.usage = addedCounts(this.usage, { total_tokens, ...usage }) as Usage;
  }
}
