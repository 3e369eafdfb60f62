// The one place where the way to a Worker is chosen.
import { VerkError } from '../../shared/errors.js';
import { LIMITS } from '../../shared/limits.js';
import { groupAttempts, taskFilesOf } from '../runs/config/config.js';
import { DEFAULTS } from '../runs/config/defaults.js';
import type { RunContext } from '../runs/store/reporter.js';
import { startSamplerServer } from '../samplers/server/server.js';
import { CallbackTransport } from './callback-transport.js';
import type { Transport } from './transport.js';
import { SocketTransport } from './socket-transport.js';
import { type EdgeSettings, reachWorker, type WorkerEvents } from './worker.js';

export interface TransportRequest {
  edge: EdgeSettings;
  /** A local Worker serves those of these that are task files. */
  envs?: string[];
  /** The most tokens that one group can sample. */
  groupTokens?: number;
}

/** A deployed Worker calls back if VERK_LEARNER_TOKEN is set. Otherwise this process dials out. */
export const callbackToken = ({ url }: EdgeSettings): string | undefined =>
  url && process.env.VERK_LEARNER_TOKEN?.trim();

export async function openTransport(
  { edge, envs = [], groupTokens = 0 }: TransportRequest,
  events: WorkerEvents,
): Promise<Transport> {
  const token = callbackToken(edge);
  if (!token) {
    if (edge.url) events.note(`Attempts go to the Worker at ${edge.url} over a socket.`);
    return new SocketTransport(await reachWorker(edge, events, envs));
  }
  if (groupTokens > LIMITS.rolloutTokens) {
    const limit = `one group's ${groupTokens} tokens exceed the ${LIMITS.rolloutTokens} of a Worker that calls back`;
    throw new VerkError(
      'bad_config',
      `${limit}; use smaller groups or shorter attempts, or unset VERK_LEARNER_TOKEN to use a socket`,
    );
  }
  const server = await startSamplerServer({
    token,
    port: edge.learnerPort ?? DEFAULTS.learnerPort,
    address: edge.learnerAddress,
  });
  events.note(`VERK_LEARNER_TOKEN is set, so the Worker at ${edge.url} calls back to ${server.url}.`);
  try {
    return new CallbackTransport(await reachWorker(edge, events, envs), server);
  } catch (error) {
    await server.stop();
    throw error;
  }
}

export function openRunTransport({ config, reporter, signal }: Omit<RunContext, 'folder'>): Promise<Transport> {
  const groupTokens = groupAttempts(config) * config.sampling.maxTokens;
  return openTransport({ edge: config.edge, envs: taskFilesOf(config), groupTokens }, { note: reporter.note, signal });
}
