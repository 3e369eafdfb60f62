import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

/**
 * Forwards to `target()` on loopback. `faultOf(path, n)` says what goes wrong with the n-th call of a path:
 * 'drop', 'cut', 'repeat', 'stall', '500', '429', or nothing.
 */
export async function faultyProxy(target, faultOf) {
  const calls = {};
  const applied = [];
  const server = createServer(async (request, response) => {
    try {
      const body = await buffer(request);
      const fault = await faultOf(request.url, (calls[request.url] = (calls[request.url] ?? 0) + 1));
      if (fault) applied.push(fault);
      if (fault === 'stall') return;
      if (fault === '500' || fault === '429')
        return response.writeHead(Number(fault), { 'retry-after': '0' }).end('<h1>down</h1>');
      const headers = { authorization: request.headers.authorization ?? '', 'content-type': 'application/json' };
      const forward = () =>
        fetch(target() + request.url, { method: request.method, headers, body: body.length ? body : undefined });
      if (fault === 'repeat') await (await forward()).text();
      const reply = await forward();
      const text = await reply.text();
      if (fault === 'drop') return response.destroy();
      response.writeHead(reply.status).end(fault === 'cut' ? text.slice(0, text.length >> 1) : text);
    } catch {
      response.destroy();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  return { port, url: `http://127.0.0.1:${port}`, applied, stop };
}

export async function freePort() {
  const { port, stop } = await faultyProxy();
  await stop();
  return port;
}
