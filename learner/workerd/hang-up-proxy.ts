import { connect, createServer } from 'node:net';
import { listen } from '../base/listen.js';

/**
 * workerd learns that a caller has closed its connection only when it next writes there, but it sees a reset at once.
 * This passes bytes to `target` and turns a close into a reset, so that a chat which nobody waits for stops spending.
 * Gives the address that callers are to use.
 */
export async function startHangUpProxy(target: URL, port: number, host: string): Promise<URL> {
  const server = createServer({ noDelay: true }, (caller) => {
    const worker = connect({ host: target.hostname, port: Number(target.port), noDelay: true });
    const reset = (): void =>
      void (worker.connecting || worker.destroyed ? worker.destroy() : worker.resetAndDestroy());
    caller.on('end', reset).on('error', reset).pipe(worker, { end: false });
    worker.on('error', () => caller.destroy()).pipe(caller);
  });
  const reachable = ['0.0.0.0', '::'].includes(host) ? '127.0.0.1' : host;
  return new URL(
    `http://${reachable.includes(':') ? `[${reachable}]` : reachable}:${await listen(server, port, host)}`,
  );
}
