import { VerkClient } from '../../shared/client.js';
import { openTasks } from '../tasks/open-tasks.js';
import type { HostRequest } from './edge-host.js';
import { type LocalEdge, startLocalEdge } from './local-edge.js';

export interface ServeOptions {
  /** Task files to serve beside the built-in environments. */
  env?: string | readonly string[];
  /** Default: a free one. */
  port?: number;
  /** The Worker's variables and secrets. */
  bindings?: HostRequest['bindings'];
}

export interface Served extends LocalEdge {
  client: VerkClient;
  /** Of each task file. */
  hashes: string[];
}

/** Runs the Worker on loopback, where it needs no key. */
export async function serve({ env = [], port, bindings }: ServeOptions = {}): Promise<Served> {
  const tasks = await openTasks([env].flat());
  try {
    const edge = await startLocalEdge({
      port,
      tasks: tasks.bundles,
      bindings: { TRUST_LOOPBACK: true, ...tasks.bindings, ...bindings },
    });
    const stop = async (): Promise<void> => void (await Promise.all([edge.stop(), tasks.close()]));
    return { ...edge, stop, client: new VerkClient({ url: edge.url }), hashes: tasks.hashes };
  } catch (error) {
    await tasks.close();
    throw error;
  }
}
