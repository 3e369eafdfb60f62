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
  /** Simulates a `ratelimits` binding named RATE_LIMITER. */
  rateLimit?: { limit: number; period: 10 | 60 };
  /** The Worker's bundle. Default: the one that `npm run build` writes. */
  bundle?: string;
}
export type HostReply = { url: string } | { error: string };

async function host({ port, bindings, rateLimit, bundle }: HostRequest): Promise<HostReply> {
  try {
    const script = readFileSync(bundle ?? join(PACKAGE_ROOT, 'dist/worker.js'), 'utf8');
    const miniflare = new Miniflare({
      modules: [{ type: 'ESModule', path: 'worker.js', contents: script }],
      compatibilityDate: COMPATIBILITY_DATE,
      host: '127.0.0.1',
      port,
      bindings,
      ratelimits: rateLimit && { RATE_LIMITER: { simple: rateLimit } },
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
// The parent may have gone while this module was loading.
if (!process.connected) process.exit();
process.once('message', async (request: HostRequest) => process.send?.(await host(request)));
