// The child process that holds miniflare. It ends when its parent does, even by `kill -9`, and takes workerd along.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Miniflare } from 'miniflare';
import { messageOf } from '../../shared/errors.js';
import { PACKAGE_ROOT } from '../package-root.js';

/** The same as in wrangler.toml, which a test checks. */
const COMPATIBILITY_DATE = '2026-04-01';

export interface HostRequest {
  port: number;
  bindings: Record<string, string | number | boolean>;
}
export type HostReply = { url: string } | { error: string };

async function host({ port, bindings }: HostRequest): Promise<HostReply> {
  try {
    const script = readFileSync(join(PACKAGE_ROOT, 'dist/worker.js'), 'utf8');
    const miniflare = new Miniflare({
      modules: [{ type: 'ESModule', path: 'worker.js', contents: script }],
      compatibilityDate: COMPATIBILITY_DATE,
      host: '127.0.0.1',
      port,
      bindings,
      // Otherwise miniflare fetches request metadata from the internet.
      cf: false,
    });
    return { url: (await miniflare.ready).origin };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

// Miniflare's own exit hook stops workerd.
process.once('disconnect', () => process.exit());
process.once('message', async (request: HostRequest) => process.send?.(await host(request)));
