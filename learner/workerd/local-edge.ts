import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { VerkError } from '../../shared/errors.js';
import { close, listen } from '../base/listen.js';
import { PACKAGE_ROOT } from '../base/package-root.js';
import { type HostReply, type HostRequest } from './host-protocol.js';

export interface LocalEdge {
  url: string;
  /** Settles when the Worker has ended, for whatever reason. */
  ended: Promise<unknown>;
  stop(): Promise<void>;
}

/** Starts the Worker's bundle in workerd on loopback. By default it takes a free port, asks for no key and logs no request. */
export async function startLocalEdge(options: Partial<HostRequest> = {}): Promise<LocalEdge> {
  const { port = 0, bindings = { TRUST_LOOPBACK: true } } = options;
  if (port !== 0) {
    // workerd reports a taken port with a C++ stack trace.
    const probe = createServer();
    await listen(probe, port, options.host ?? '127.0.0.1');
    await close(probe);
  }
  const child = fork(join(PACKAGE_ROOT, 'dist/learner/workerd/edge-host.js'), {
    execArgv: [],
    // A process group of its own, which it ends as a whole.
    detached: process.platform !== 'win32',
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
  const ended = once(child, 'exit');
  const stop = async (): Promise<void> => {
    if (child.connected) child.disconnect();
    await ended;
  };
  child.send({ ...options, port, bindings: { LOG_REQUESTS: false, ...bindings } } satisfies HostRequest);
  const reply: HostReply = await Promise.race([
    once(child, 'message').then(([message]) => message as HostReply),
    ended.then(() => ({ error: 'its process ended' })),
  ]);
  if ('url' in reply) return { url: reply.url, ended, stop };
  await stop();
  if (reply.isTaskFault) throw new VerkError('bad_task', reply.error);
  throw new VerkError('edge_failed', `the local Worker did not start: ${reply.error}`);
}
