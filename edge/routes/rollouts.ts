import type { Context } from 'hono';
import { readJsonBody } from '../../shared/http/read-body.js';
import { type BriefRolloutsReply, rolloutsRequestSchema } from '../../shared/schemas/rollouts.js';
import type { EdgeEnv } from '../bindings.js';
import { log } from '../log.js';
import { briefReply } from '../rollouts/brief.js';
import { connectLearner } from '../rollouts/remote-sampler.js';
import { relay } from '../rollouts/play-rollouts.js';
import { respondSlowly } from '../respond.js';

export async function rollouts(c: Context<EdgeEnv>): Promise<Response> {
  const plan = await readJsonBody(c.req.raw, rolloutsRequestSchema);
  const run = async (signal: AbortSignal): Promise<BriefRolloutsReply> => {
    try {
      const reply = await relay(plan, c.get('catalogue'), connectLearner(c.env, signal));
      return plan.brief ? briefReply(reply) : reply;
    } catch (error) {
      // After the first heartbeat, the request's own line says 200 whatever happens.
      log(c, 'rollout_failed', {}, error);
      throw error;
    }
  };
  return respondSlowly(c, run);
}
