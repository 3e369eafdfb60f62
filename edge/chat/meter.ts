import { type Usage, usageOf } from '../../shared/openai/completion.js';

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
