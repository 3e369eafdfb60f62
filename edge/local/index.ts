// The entry of dist/worker.js: the Worker as it runs under miniflare, with or without the user's task files.
import { stemOf } from '../../shared/environments/task.js';
import { messageOf, VerkError } from '../../shared/errors.js';
import { errorResponse } from '../../shared/http/respond.js';
import { type Bundle, SECRETS_PATH } from '../../shared/task-bundle.js';
import { appWith } from '../app.js';
import { type OwnTask, ownTask } from '../../shared/tasks/own-task.js';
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
    const own: OwnTask[] = [];
    for (const [bundle, load] of tasks) {
      const source = watchedSource(bundle, context, stuck);
      own.push(ownTask(await exportOf(load, source), { where: bundle.file, usualName: stemOf(bundle.file), source }));
    }
    const secrets = own.flatMap((task, index) => task.secrets.map((name) => ({ file: tasks[index][0].file, name })));
    return appWith(own).get(SECRETS_PATH, (c) => c.json(secrets));
  } catch (error) {
    return { fetch: () => errorResponse(error) };
  }
}

export default appWith([]);
