import type { Context } from 'hono';
import { openingTurn } from '../../shared/environments/turns.js';
import { gradingError, parseGradable } from '../../shared/environments/verify.js';
import { VerkError } from '../../shared/errors.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { jsonResponse, LazyList } from '../../shared/http/write-json.js';
import { type PromptsReply, promptsRequestSchema } from '../../shared/schemas/prompts.js';
import type { Prompts } from '../../shared/schemas/rollouts.js';

function promptOf(given: unknown, wording: Prompts): PromptsReply['prompts'][number] {
  try {
    const { environment, problem } = parseGradable(given);
    const { messages } = openingTurn(environment, problem, wording);
    if (messages) return { messages };
    throw new VerkError('no_chat', `env: ${environment.name} has no chat prompt`);
  } catch (error) {
    return gradingError(error);
  }
}

export async function prompts(c: Context): Promise<Response> {
  const request = await readJsonBody(c.req.raw, promptsRequestSchema);
  // Lazy, because the caller's wording is repeated for each problem.
  return jsonResponse({ prompts: new LazyList(request.problems, (problem) => promptOf(problem, request.prompts)) });
}
