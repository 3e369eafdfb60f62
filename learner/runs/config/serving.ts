import type { Serving } from '../../../shared/schemas/serving.js';
import { type Config, envOf, evalAttempts, readsRequests, tasksOf } from './config.js';

export const SERVING_FILE = 'serving.json';

/** The settings with which a Worker serves a run's loop as `verk eval` measures it. */
export function servingOf(run: Config): Serving {
  const tasks = tasksOf(run).map((task) => ({
    name: task.name,
    env: envOf(task),
    prompts: task.prompts,
    sampling: run.sampling,
    options: Object.fromEntries(Object.entries(task.env).filter(([key]) => !['name', 'liveCheck'].includes(key))),
    problem: task.env.liveCheck === true ? { liveCheck: true } : undefined,
  }));
  const check = tasksOf(run).filter(readsRequests).map(envOf).at(0);
  return { maxAttempts: evalAttempts(run), history: run.history, templateArgs: run.model.templateArgs, check, tasks };
}
