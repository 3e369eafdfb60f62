import { setMaxListeners } from 'node:events';
import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { close, listen } from '../../base/listen.js';
import { liveApp } from './app.js';

/** How long open pages get to take the last report. */
const GRACE_MS = 2000;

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
  return {
    url: `http://127.0.0.1:${await listen(server, port, '127.0.0.1')}/`,
    async stop() {
      ended.abort();
      const deadline = setTimeout(() => server.closeAllConnections(), GRACE_MS);
      await close(server);
      clearTimeout(deadline);
    },
  };
}
