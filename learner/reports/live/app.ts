import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Hono } from 'hono';
import { streamSSE } from 'hono/streaming';
import { messageOf } from '../../../shared/errors.js';
import { REPORT_FILE } from '../../runs/store/folder.js';
import { metricsLength } from '../../runs/store/metrics.js';
import { readWarmStart } from '../../runs/store/warm-start-log.js';
import { page, reportBody } from '../page.js';
import { runReport } from '../run-report.js';
import { readRun } from '../run.js';
import { LIVE_SCRIPT } from './script.js';

const LEAST_PAUSE_MS = 1000;
/** Rendering takes the trainer's own thread, so a pause this many times as long keeps it to 5%. */
const PAUSE_PER_RENDERING = 20;

/** A web page can point a name of its own at 127.0.0.1, but cannot fake this header. A tunnel may change the port. */
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i;

/** Serves a run's report, rendered only when asked for. When `ended` aborts, each open page gets the last one. */
export function liveApp(folder: string, ended: AbortSignal): Hono {
  const app = new Hono();
  app.use(async (context, next) => {
    if (!LOOPBACK_HOST.test(context.req.header('host') ?? '')) return context.text('Open this as 127.0.0.1.', 403);
    context.header('Cache-Control', 'no-store');
    return next();
  });
  app.onError((error, context) => context.text(messageOf(error), 500));
  app.get('/', (context) => context.html(page(runReport(readRun(folder)), LIVE_SCRIPT)));
  app.get('/events', (context) =>
    streamSSE(context, async (stream) => {
      let shownLength: number | undefined;
      while (!stream.aborted) {
        const isLast = ended.aborted;
        const length = metricsLength(folder) + readWarmStart(folder).size;
        const started = performance.now();
        const data =
          (isLast || length !== shownLength) && JSON.stringify(reportBody(runReport(readRun(folder))).toString());
        const pause = Math.max(LEAST_PAUSE_MS, PAUSE_PER_RENDERING * (performance.now() - started));
        shownLength = length;
        if (data) await stream.writeSSE({ data });
        if (isLast)
          return stream.writeSSE({ event: 'end', data: existsSync(join(folder, REPORT_FILE)) ? 'saved' : 'unsaved' });
        await sleep(pause, undefined, { signal: ended }).catch(() => {});
      }
    }),
  );
  return app;
}
