import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { close, listen } from '../../base/listen.js';
import { learnerApp } from './app.js';
import type { PolicyHost } from '../versioned-sampler.js';

/** Where a learner listens when a Worker elsewhere has to find it. */
export const DEFAULT_LEARNER_PORT = 8788;

export interface LearnerServer {
  url: string;
  stop(): Promise<void>;
}

export async function startLearnerServer(
  host: PolicyHost,
  options: { token: string; port: number; address: string },
): Promise<LearnerServer> {
  const server = createServer(
    getRequestListener(learnerApp(host, options.token).fetch, { overrideGlobalObjects: false }),
  );
  // An update blocks the event loop, after which an idle timer would close a connection that is in use again.
  server.keepAliveTimeout = 0;
  const port = await listen(server, options.port, options.address);
  return {
    url: `http://${options.address.includes(':') ? `[${options.address}]` : options.address}:${port}`,
    async stop() {
      const closed = close(server);
      server.closeAllConnections();
      await Promise.all([closed, host.withdraw()]);
    },
  };
}
