import { VerkClient } from '../../shared/client.js';
import { openTasks } from './open-tasks.js';
import type { HostRequest } from '../workerd/host-protocol.js';
import { type LocalEdge, startLocalEdge } from '../workerd/local-edge.js';

export interface ServeOptions {
  /** Task files to serve beside the built-in environments. */
  env?: string | readonly string[];
  /** Default: a free one. */
  port?: number;
  /** Default: 127.0.0.1. If it is given, every caller needs one of the `API_KEYS` in `bindings`. */
  host?: string;
  /** The Worker's variables and secrets. */
  bindings?: HostRequest['bindings'];
  /** The file to append a line to for each chat, and a file whose default export redacts or drops each. */
  record?: HostRequest['record'];
}

export interface Served extends LocalEdge {
  client: VerkClient;
  /** The hash of each task file. */
  hashes: string[];
}

const listed = (keys: unknown): string | undefined =>
  typeof keys === 'string' ? /[^\s,]+/.exec(keys)?.[0] : undefined;

/**
 * Runs the Worker on loopback, where it needs no key.
 * @example
 * const { url, stop } = await serve({ env: ['task.ts'] });
 */
export async function serve({ env = [], port, host, bindings, record }: ServeOptions = {}): Promise<Served> {
  const tasks = await openTasks([env].flat());
  try {
    const edge = await startLocalEdge({
      port,
      host,
      record,
      tasks: tasks.bundles,
      // A caller from elsewhere can claim any Host.
      bindings: { TRUST_LOOPBACK: host === undefined, ...tasks.bindings, ...bindings },
    });
    const stop = async (): Promise<void> => void (await Promise.all([edge.stop(), tasks.close()]));
    return {
      ...edge,
      stop,
      client: new VerkClient({ url: edge.url, key: listed(bindings?.API_KEYS) }),
      hashes: tasks.hashes,
    };
  } catch (error) {
    await tasks.close();
    throw error;
  }
}
