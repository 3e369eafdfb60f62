import type { Context } from 'hono';
import type { ServingReply } from '../../shared/schemas/environments.js';
import type { EdgeEnv } from '../bindings.js';
import { chatSettings } from '../chat/settings.js';

/** The run whose loop the Worker serves. The upstream's address and key stay out of it. */
export async function servedRun(c: Context<EdgeEnv>): Promise<Response> {
  const { tasks, maxAttempts, history, upstream, learnerPlaysTasks } = await chatSettings(c.env, c.get('serving'));
  return Response.json({
    attached: learnerPlaysTasks || upstream !== undefined,
    maxAttempts,
    history,
    tasks,
  } satisfies ServingReply);
}
