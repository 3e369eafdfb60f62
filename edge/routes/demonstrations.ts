import type { Context } from 'hono';
import { gradingError } from '../../shared/environments/verify.js';
import type { ErrorBody } from '../../shared/errors.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { LazyList } from '../../shared/http/write-json.js';
import { Rng } from '../../shared/random.js';
import { type Demonstration, demonstrationsRequestSchema } from '../../shared/schemas/demonstrations.js';
import type { EdgeEnv } from '../bindings.js';
import { respondSlowly } from '../respond.js';
import { chatTurn } from '../../shared/tasks/turns.js';

/** A `demonstrate` that has no answer to a problem may say so with null, blank text or no tokens. */
function unlessEmpty(answer: Demonstration['answer'] | null): Demonstration['answer'] {
  const content = typeof answer === 'string' ? answer.trim() : answer;
  return content === '' || (Array.isArray(content) && content.length === 0) ? undefined : (answer ?? undefined);
}

export async function demonstrations(c: Context<EdgeEnv>): Promise<Response> {
  const { problems, format, gloss, prompts, seed, step } = await readJsonBody(c.req.raw, demonstrationsRequestSchema);
  const rng = new Rng(seed, 'demonstrations', step);

  const demonstrate = async (given: unknown): Promise<() => Demonstration> => {
    const { task, problem } = c.get('catalogue').parse(given);
    const { chat, tokens } = task;
    if (format === 'tokens') {
      const shown = {
        prompt: { tokens: tokens?.prompt(problem), gloss: gloss ? tokens?.gloss?.(problem, 'prompt') : undefined },
        answer: unlessEmpty(tokens?.demonstrate(problem, rng)),
      };
      return () => shown;
    }
    const answer = unlessEmpty(await chat?.demonstrate?.(problem, rng));
    const instance = { task, problem, statement: await chat?.statement(problem) };
    return () => ({ prompt: chatTurn(instance, prompts), answer });
  };
  const failed = (error: unknown): (() => ErrorBody) => {
    const body = gradingError(error);
    return () => body;
  };
  return respondSlowly(c, async () => {
    const all = await Promise.all(problems.map((problem) => demonstrate(problem).catch(failed)));
    // Lazy, because the caller's wording is repeated for each problem.
    return { demonstrations: new LazyList(all, (word) => word()) };
  });
}
