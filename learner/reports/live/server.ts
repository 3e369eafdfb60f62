import { setMaxListeners } from 'node:events';
import { createServer } from 'node:http';
import { resolve } from 'node:path';
import { getRequestListener } from '@hono/node-server';
import { deriveSeed } from '../../../shared/random.js';
import { close, listen } from '../../base/listen.js';
import { liveApp } from './app.js';

/** How long open pages get to take the last report. */
const GRACE_MS = 2000;
/** Below the ports that systems hand out by themselves. */
const FIRST_PORT = 20_000;
const PORTS = 10_000;

export interface LiveReport {
  url: string;
  stop(): Promise<void>;
}

export async function serveReport(folder: string, port: number): Promise<LiveReport> {
  const ended = new AbortController();
  setMaxListeners(0, ended.signal);
  const server = createServer(
    getRequestListener(liveApp(folder, ended.signal).fetch, { overrideGlobalObjects: false }),
  );
  // A browser keeps its connection after the last report, which would hold up the end of the run.
  server.on('request', (request, response) =>
    response.once('finish', () => ended.signal.aborted && request.socket.end()),
  );
  // A folder has a port of its own if that is free, so that an open page finds the run again after a resume.
  const usual = FIRST_PORT + (deriveSeed(resolve(folder)) % PORTS);
  const own = await listen(server, port || usual, '127.0.0.1').catch((error: unknown) =>
    port ? Promise.reject(error) : listen(server, 0, '127.0.0.1'),
  );
  return {
    url: `http://127.0.0.1:${own}/`,
    async stop() {
      ended.abort();
      const deadline = setTimeout(() => server.closeAllConnections(), GRACE_MS);
      await close(server);
      clearTimeout(deadline);
    },
  };
}
