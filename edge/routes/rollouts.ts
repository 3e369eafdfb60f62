import type { Context } from 'hono';
import { readJsonBody } from '../../shared/http/read-body.js';
import {
  type BriefRolloutsReply,
  FOR_PEOPLE,
  type RolloutsReply,
  rolloutsRequestSchema,
} from '../../shared/schemas/rollouts.js';
import type { EdgeEnv } from '../bindings.js';
import { log } from '../log.js';
import { respondSlowly } from '../respond.js';
import { playRollouts } from '../rollouts/play-rollouts.js';
import { RemoteSampler } from '../rollouts/remote-sampler.js';

function briefReply({ policyVersion, groups }: RolloutsReply): BriefRolloutsReply {
  const leftOut = Object.fromEntries(Object.keys(FOR_PEOPLE).map((field) => [field, undefined]));
  const brief = groups.map(({ prompt, trajectories }) => ({
    prompt,
    trajectories: trajectories.map(({ attempts, error }) => ({
      attempts: attempts.map((attempt) => ({ ...attempt, ...leftOut })),
      error,
    })),
  }));
  return { policyVersion, groups: brief };
}

export async function rollouts(c: Context<EdgeEnv>): Promise<Response> {
  const plan = await readJsonBody(c.req.raw, rolloutsRequestSchema);
  const run = async (signal: AbortSignal): Promise<BriefRolloutsReply> => {
    try {
      const reply = await playRollouts(plan, c.get('catalogue'), new RemoteSampler(c.env, plan.policyVersion), signal);
      return plan.brief ? briefReply(reply) : reply;
    } catch (error) {
      // After the first heartbeat, the request's own line says 200 whatever happens.
      log(c, 'rollout_failed', {}, error);
      throw error;
    }
  };
  return respondSlowly(c, run);
}
