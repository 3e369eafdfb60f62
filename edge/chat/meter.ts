import { type Choice, type Usage, usageOf } from '../../shared/openai/completion.js';
import type { AttemptRequest, Sampled } from '../../shared/rollouts/sampler.js';

/** Adds up counts, however deep a server has nested them. */
function added(total: unknown, more: unknown): unknown {
  if (typeof more === 'number') return (typeof total === 'number' ? total : 0) + more;
  if (typeof more !== 'object' || more === null || Array.isArray(more)) return total ?? undefined;
  const sums: Record<string, unknown> = typeof total === 'object' ? { ...total } : {};
  return { ...sums, ...Object.fromEntries(Object.entries(more).map(([key, each]) => [key, added(sums[key], each)])) };
}

/** What one request has used so far. */
export class Meter {
  attempts = 0;
  usage: Usage = usageOf();

  add(usage: { prompt_tokens?: number; completion_tokens?: number }): void {
    const { total_tokens } = usageOf(usage.prompt_tokens, usage.completion_tokens);
    this.usage = added(this.usage, { total_tokens, ...usage }) as Usage;
  }
}

export interface Drawn {
  sampled: Sampled;
  /** The attempt as it would be returned. Absent if there is none, or if it is tokens that the task has to read. */
  choice?: Choice;
  /** Set if the reply is no answer, so that no check applies to it. */
  nonAnswer?: 'tool_call' | 'refusal';
}

/** Where the attempts of one request come from. An outage throws. */
export type AttemptSource = (request: AttemptRequest, signal: AbortSignal) => Promise<Drawn>;
