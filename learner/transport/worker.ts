import { type ClientOptions, VerkClient } from '../../shared/client.js';
import { isTaskFile } from '../../shared/environments/task.js';
import { baseUrl } from '../../shared/http/request.js';
import { newSecret } from '../base/secret.js';
import type { Config } from '../runs/config/config.js';
import { type OpenTasks, openTasks } from '../tasks/open-tasks.js';
import { answers } from '../workerd/host-protocol.js';
import { type LocalEdge, startLocalEdge } from '../workerd/local-edge.js';

export interface WorkerEvents {
  signal?: AbortSignal;
  note(message: string): void;
}

export type EdgeSettings = Config['edge'];

/** The Worker that a run or an evaluation talks to. */
export interface ReachedWorker {
  client: VerkClient;
  settings: EdgeSettings;
  options: ClientOptions & { timeoutMs: number };
  tasks: OpenTasks;
  note(message: string): void;
  close(): Promise<void>;
}

interface Edge {
  url: string;
  key?: string;
  /** Called when it cannot be reached. */
  revive?(): void;
  stop?(): Promise<void>;
}

/** A Worker under miniflare that, if it dies, comes back on the same port. */
async function ownEdge(tasks: OpenTasks): Promise<Edge> {
  const key = newSecret();
  const bindings = { ...tasks.bindings, API_KEYS: key };
  const first = await startLocalEdge({ bindings, tasks: tasks.bundles });
  const port = Number(new URL(first.url).port);
  let current = Promise.resolve(first);
  const restart = async (dead: LocalEdge): Promise<LocalEdge> => {
    // Calls that fail together all ask for this.
    if (await answers(dead.url)) return dead;
    await dead.stop();
    // If it cannot start, the client's retries run out and name the edge.
    return startLocalEdge({ bindings, port }).catch(() => dead);
  };
  return {
    url: first.url,
    key,
    // The host of a Worker with bundled tasks restarts it by itself.
    revive() {
      if (tasks.bundles.length === 0) current = current.then(restart);
    },
    stop: async () => (await current).stop(),
  };
}

/** The Worker at `settings.url`, or else a local one, which serves the task files among `envs`. */
export async function reachWorker(
  settings: EdgeSettings,
  { signal, note }: WorkerEvents,
  envs: string[],
): Promise<ReachedWorker> {
  const tasks = await openTasks(envs.filter(isTaskFile));
  let edge: Edge | undefined;
  const close = async (): Promise<void> => void (await Promise.all([edge?.stop?.(), tasks.close()]));
  try {
    edge = settings.url ? { url: settings.url, key: process.env.VERK_API_KEY?.trim() } : await ownEdge(tasks);
    let lastNote = '';
    const options: ReachedWorker['options'] = {
      url: baseUrl(edge.url, 'edge.url'),
      key: edge.key,
      signal,
      retries: settings.retries,
      timeoutMs: settings.timeoutSeconds * 1000,
      onRetry(error, retry) {
        // An idle connection that closed during a long update fails once, and is no news.
        if (error.code === 'unreachable' && retry === 1) return;
        const line = `Retry ${retry} of ${settings.retries}: ${error.message}`;
        if (line !== lastNote) note(line);
        lastNote = line;
        if (error.code === 'unreachable' && retry === 2) edge?.revive?.();
      },
    };
    const client = new VerkClient(options);
    await client.health();
    return { client, settings, options, tasks, note, close };
  } catch (error) {
    await close();
    throw error;
  }
}
