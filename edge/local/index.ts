// The entry of dist/worker.js: the Worker as it runs under miniflare, with or without the user's task files.
import { messageOf, VerkError } from '../../shared/errors.js';
import { errorResponse } from '../../shared/http/respond.js';
import type { Bundle } from '../../shared/task-bundle.js';
import { appWith } from '../app.js';
import { bundledEnvironment } from '../../shared/tasks/own-task.js';
import type { Source } from '../../shared/tasks/guard.js';
import { type CallContext, watchedSource, watchLoops } from './watch.js';

type Load = () => Promise<{ default?: unknown }>;

async function exportOf(load: Load, source: Source): Promise<unknown> {
  try {
    const module = await load();
    return module.default ?? module;
  } catch (error) {
    const hint = /no such file|ENOENT/i.test(messageOf(error)) ? '. A Worker has no files: import the data' : '';
    throw new VerkError('bad_task', `${source.locate(error) ?? source.file}: failed to load: ${error}${hint}`);
  }
}

/** A task that cannot be loaded makes every call fail with the cause, which workerd's own report would bury. */
export async function localApp(tasks: [Bundle, Load][], context: CallContext, stuck: number[]): Promise<object> {
  watchLoops(context);
  try {
    const own = [];
    for (const [bundle, load] of tasks) {
      const source = watchedSource(bundle, context, stuck);
      own.push(bundledEnvironment(await exportOf(load, source), source));
    }
    return appWith(own);
  } catch (error) {
    return { fetch: () => errorResponse(error) };
  }
}

export default appWith([]);
