import type { Context } from 'hono';
import { gradingError } from '../../shared/environments/verify.js';
import { type ErrorBody, errorBody, VerkError } from '../../shared/errors.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { LazyList } from '../../shared/http/write-json.js';
import { type PromptsReply, promptsRequestSchema } from '../../shared/schemas/prompts.js';
import type { Prompts } from '../../shared/schemas/wording.js';
import type { EdgeEnv } from '../bindings.js';
import type { ProblemInstance } from '../../shared/tasks/loaded-task.js';
import { respondSlowly } from '../respond.js';
import { openingMessages } from '../../shared/tasks/turns.js';

function promptOf(posed: ProblemInstance | ErrorBody, wording: Prompts): PromptsReply['prompts'][number] {
  if ('error' in posed) return posed;
  const messages = openingMessages(posed, wording);
  return messages ? { messages } : errorBody(new VerkError('no_chat', `env: ${posed.problem.env} has no chat prompt`));
}

export async function prompts(c: Context<EdgeEnv>): Promise<Response> {
  const request = await readJsonBody(c.req.raw, promptsRequestSchema);
  return respondSlowly(c, async () => {
    const posed = await Promise.all(request.problems.map((each) => c.get('catalogue').pose(each).catch(gradingError)));
    // Lazy, because the caller's wording is repeated for each problem.
    return { prompts: new LazyList(posed, (each) => promptOf(each, request.prompts)) };
  });
}
