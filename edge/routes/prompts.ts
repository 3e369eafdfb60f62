import type { Context } from 'hono';
import { gradingError } from '../../shared/environments/verify.js';
import { type ErrorBody, errorBody, VerkError } from '../../shared/errors.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { LazyList } from '../../shared/http/write-json.js';
import type { ChatMessage } from '../../shared/schemas/generate.js';
import { type PromptsReply, promptsRequestSchema } from '../../shared/schemas/prompts.js';
import type { Prompts } from '../../shared/schemas/wording.js';
import type { EdgeEnv } from '../bindings.js';
import type { ProblemInstance } from '../../shared/tasks/loaded-task.js';
import { respondSlowly } from '../respond.js';
import { toWire } from '../../shared/openai/messages.js';
import { chatTurn } from '../../shared/tasks/turns.js';

function promptOf(posed: ProblemInstance | ErrorBody, wording: Prompts): PromptsReply['prompts'][number] {
  if ('error' in posed) return posed;
  const { messages, tools, toolChoice, responseFormat } = chatTurn(posed, wording);
  if (!messages) return errorBody(new VerkError('no_chat', `env: ${posed.problem.env} has no chat prompt`));
  // `PromptsReply` types a message as text alone, which only a chat with calls or images exceeds.
  return {
    messages: messages.map(toWire) as ChatMessage[],
    tools,
    tool_choice: toolChoice,
    response_format: responseFormat,
  };
}

export async function prompts(c: Context<EdgeEnv>): Promise<Response> {
  const request = await readJsonBody(c.req.raw, promptsRequestSchema);
  return respondSlowly(c, async () => {
    const posed = await Promise.all(request.problems.map((each) => c.get('catalogue').pose(each).catch(gradingError)));
    // Lazy, because the caller's wording is repeated for each problem.
    return { prompts: new LazyList(posed, (each) => promptOf(each, request.prompts)) };
  });
}
