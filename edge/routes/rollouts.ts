import type { Context } from 'hono';
import { readJsonBody } from '../../shared/http/read-body.js';
import { respondWhenReady } from '../../shared/http/respond.js';
import { rolloutsRequestSchema } from '../../shared/schemas/rollouts.js';
import type { EdgeEnv } from '../bindings.js';
import { connectLearner } from '../relay/learner.js';
import { relay } from '../relay/relay.js';

export async function rollouts(c: Context<EdgeEnv>): Promise<Response> {
  const plan = await readJsonBody(c.req.raw, rolloutsRequestSchema);
  return respondWhenReady(c.req.raw, (signal) => relay(plan, connectLearner(c.env, signal)));
}
