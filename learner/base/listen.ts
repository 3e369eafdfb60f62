import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { messageOf, systemCode, VerkError } from '../../shared/errors.js';

/** Gives the port, which the system picks if `port` is 0. */
export async function listen(server: Server, port: number, host: string): Promise<number> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw systemCode(error) === 'EADDRINUSE'
      ? new VerkError('port_taken', `port ${port} on ${host} is already in use; stop what holds it or choose another`)
      : new VerkError('cannot_listen', `cannot listen on ${host}:${port}: ${messageOf(error)}`);
  }
  return (server.address() as AddressInfo).port;
}

export function close(server: Server): Promise<void> {
  return new Promise((resolve) => server.close(() => resolve()));
}
