import { once } from 'node:events';
import { rmSync, statSync } from 'node:fs';
import { connect, createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { systemCode, VerkError } from '../../shared/errors.js';
import { close } from './listen.js';

export type Unlock = () => Promise<void>;

async function tryListen(address: string): Promise<Server | undefined> {
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    await once(server.listen(address), 'listening');
    return server;
  } catch (error) {
    if (systemCode(error) === 'EADDRINUSE') return undefined;
    throw error;
  }
}

/** Where sockets are files, a killed holder leaves its file behind. */
async function listenOnFile(path: string): Promise<Server | undefined> {
  const server = await tryListen(path);
  if (server) return server;
  const probe = connect(path);
  const isHeld = await once(probe, 'connect').then(
    () => true,
    () => false,
  );
  probe.destroy();
  if (isHeld) return undefined;
  rmSync(path, { force: true });
  return tryListen(path);
}

/**
 * Keeps other processes on this machine out of a folder. The lock is a listening socket, which the system frees the
 * moment its holder dies: a lock file would have to be waited out, or judged by a process id that may be reused.
 */
export async function lockFolder(folder: string): Promise<Unlock> {
  const { dev, ino } = statSync(folder, { bigint: true });
  const name = `verk-${dev}-${ino}`;
  const nameOutsideFiles = ({ linux: `\0${name}`, win32: `\\\\.\\pipe\\${name}` } as Record<string, string>)[
    process.platform
  ];
  const server = await (nameOutsideFiles ? tryListen(nameOutsideFiles) : listenOnFile(join(tmpdir(), name)));
  if (!server) throw new VerkError('folder_busy', `${folder} is in use by another verk process`);
  return () => close(server);
}
