import type { Context } from 'hono';
import { readJsonBody } from '../../shared/http/read-body.js';
import { FOR_PEOPLE, type Trajectory, rolloutsRequestSchema } from '../../shared/schemas/rollouts.js';
import type { EdgeEnv } from '../bindings.js';
import { log } from '../log.js';
import { respondSlowly } from '../respond.js';
import { playRollouts } from '../rollouts/play-rollouts.js';
import { RemoteSampler } from '../rollouts/remote-sampler.js';

const LEFT_OUT = Object.fromEntries(Object.keys(FOR_PEOPLE).map((field) => [field, undefined]));

const whole = ({ ending, ...trajectory }: Trajectory): object => trajectory;

const brief = ({ attempts, error }: Trajectory): object => ({
  attempts: attempts.map((attempt) => ({ ...attempt, ...LEFT_OUT })),
  error,
});

export async function rollouts(c: Context<EdgeEnv>): Promise<Response> {
  const plan = await readJsonBody(c.req.raw, rolloutsRequestSchema);
  const run = async (signal: AbortSignal): Promise<object> => {
    try {
      const sampler = new RemoteSampler(c.env, plan.policyVersion);
      const played = await playRollouts(plan, c.get('catalogue'), sampler, signal);
      const groups = played.map(({ prompt, trajectories }) => ({
        prompt,
        trajectories: trajectories.map(plan.brief ? brief : whole),
      }));
      return { policyVersion: sampler.version, groups };
    } catch (error) {
      // After the first heartbeat, the request's own line says 200 whatever happens.
      log(c, 'rollout_failed', {}, error);
      throw error;
    }
  };
  return respondSlowly(c, run);
}
