import type { Decoder } from '../model/decoder/decoder.js';
import type { Codec } from '../model/codecs/codec.js';
import { openPolicy } from '../training/open-sampler.js';
import type { Policy } from '../model/generation/engine.js';
import { PolicyHost } from '../samplers/versioned-sampler.js';
import { RelayLink } from '../referee/referee.js';
import { policyResponder } from '../samplers/token-sampler.js';
import { changeNotice } from '../tasks/task-record.js';
import { ProblemFeed, type ProblemFiles } from './task-set.js';
import type { RunContext } from '../runs/store/reporter.js';

/** Of each group, for `samplerGap`, which is all that training needs the built-in sampler's log-probs for. */
const GAP_TRAJECTORIES = 2;

/** What a run talks to while it lasts. */
export interface Session extends RunContext {
  codec: Codec;
  sampler: Policy;
  host: PolicyHost;
  link: RelayLink;
  feed: ProblemFeed;
  close(): Promise<void>;
}

export async function openSession(
  run: RunContext,
  policy: Decoder,
  codec: Codec,
  files: ProblemFiles,
): Promise<Session> {
  const { config, reporter, signal } = run;
  const sampler = openPolicy(policy, config.sampler, run.folder, reporter.note);
  const isBuiltIn = config.sampler.engine === 'builtin';
  const options = { ...config, logProbSamples: isBuiltIn ? GAP_TRAJECTORIES : Infinity };
  const host = new PolicyHost(policyResponder(sampler, codec, policy.config, options), 0, isBuiltIn);
  const link = await RelayLink.open(host, config.edge, { signal, note: reporter.note }, config.env.name);
  const changed = changeNotice(config.env.name, config.task?.sha256, link.tasks.hashes[0]);
  if (changed) reporter.note(changed);
  const close = async (): Promise<void> => {
    await link.close();
    await sampler.close?.();
  };
  return { ...run, codec, sampler, host, link, feed: new ProblemFeed(config, link.client, files), close };
}
