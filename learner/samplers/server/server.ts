import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { close, listen } from '../../base/listen.js';
import { samplerApp, type ServedSampler } from './app.js';

export interface SamplerServer {
  url: string;
  /** Has this sampler answer from now on. */
  serve(sampler: ServedSampler): void;
  stop(): Promise<void>;
}

export async function startSamplerServer(options: {
  token: string;
  port: number;
  address: string;
}): Promise<SamplerServer> {
  let current: ServedSampler | undefined;
  const app = samplerApp(() => current, options.token);
  const server = createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false }));
  // An update blocks the event loop, after which an idle timer would close a connection that is in use again.
  server.keepAliveTimeout = 0;
  const port = await listen(server, options.port, options.address);
  return {
    url: `http://${options.address.includes(':') ? `[${options.address}]` : options.address}:${port}`,
    serve(sampler) {
      current = sampler;
    },
    async stop() {
      const closed = close(server);
      server.closeAllConnections();
      await closed;
    },
  };
}
