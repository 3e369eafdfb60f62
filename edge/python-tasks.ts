// Python tasks, which run on the servers that the Worker's configuration names.
import { z } from 'zod';
import { answerPart } from '../shared/environments/reasoning.js';
import type { TaskFunction } from '../shared/environments/task.js';
import { messageOf, VerkError } from '../shared/errors.js';
import { batches } from '../shared/http/batches.js';
import { HttpError, requestJson } from '../shared/http/request.js';
import { stringifyWithBigInts } from '../shared/json-numbers.js';
import { LIMITS } from '../shared/limits.js';
import { parseTaskServers, placeholderFault, type TaskServer } from '../shared/task-servers.js';
import { type Bindings, notConfigured } from './bindings.js';
import { type AttemptFacts, contextOf, type LoadedTask } from '../shared/tasks/loaded-task.js';
import type { Pacer } from '../shared/tasks/pacer.js';
import { type SourceLocations, taskFault, type TaskRunner } from '../shared/tasks/runner.js';
import { loadShortTask } from '../shared/tasks/short-task.js';

/** The server sends a space every 5 s while it works. */
const SILENCE_MS = 60_000;
const BATCH_CHARACTERS = 4_000_000;

const replySchema = z.object({
  places: z.record(z.string(), z.string()),
  results: z.array(z.object({ value: z.unknown().optional(), fault: z.string().optional() })),
});

interface Waiting {
  call: { name: TaskFunction; args: unknown[]; answerPart?: string; attempt?: number; calls?: unknown };
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** Sends together all the calls that are made before it next has to wait. It serves one request. */
class ServerRunner implements TaskRunner {
  private waiting: Waiting[] = [];
  private known?: Promise<SourceLocations>;

  constructor(
    private readonly task: string,
    private readonly url: string,
    private readonly token: string,
  ) {}

  places(): Promise<SourceLocations> {
    this.known ??= this.send([]).then(({ places }) => places);
    return this.known;
  }

  call(name: TaskFunction, args: unknown[], facts?: AttemptFacts): Promise<unknown> {
    if (this.waiting.length === 0) setTimeout(() => void this.flush(), 0);
    // Python has no reader of reasoning of its own, so that the two languages cannot differ.
    const answer = facts && answerPart(String(args[1]));
    const context = facts && JSON.parse(stringifyWithBigInts(contextOf(facts)));
    const call = { name, args, ...context, answerPart: answer === args[1] ? undefined : answer };
    return new Promise((resolve, reject) => this.waiting.push({ call, resolve, reject }));
  }

  private async flush(): Promise<void> {
    const all = this.waiting.splice(0);
    try {
      for (const batch of batches(all, [
        { size: () => 1, limit: LIMITS.batchItems },
        { size: ({ call }) => JSON.stringify(call).length, limit: BATCH_CHARACTERS },
      ])) {
        const { places, results } = await this.send(batch.map(({ call }) => call));
        this.known ??= Promise.resolve(places);
        batch.forEach(({ call, resolve, reject }, index) => {
          const { value, fault } = results[index];
          if (fault === undefined) resolve(value);
          else reject(taskFault(call.name, fault));
        });
      }
    } catch (error) {
      for (const { reject } of all) reject(error);
    }
  }

  /** A server that fails is an outage, which fails the whole request so that the caller repeats it. */
  private async send(calls: Waiting['call'][]): Promise<z.infer<typeof replySchema>> {
    const { task, url, token: bearer } = this;
    const fault = placeholderFault({ name: task, url });
    if (fault) throw notConfigured(fault);
    const call = { peer: `the server of ${task}`, url: `${url}/v1/calls`, bearer, silenceMs: SILENCE_MS };
    const schema = replySchema.refine(({ results }) => results.length === calls.length, 'not one result for each call');
    return requestJson({ ...call, body: { task, calls } }, schema).catch((error: unknown) => {
      const isSetting = !(error instanceof HttpError) || [401, 404].includes(error.status);
      if (isSetting) throw notConfigured(`TASK_SERVERS or TASK_TOKEN: ${messageOf(error)}`);
      throw new VerkError('task_server_failed', error.message, 502);
    });
  }
}

export function pythonTasks({ TASK_SERVERS, TASK_TOKEN }: Bindings, pacer: Pacer): LoadedTask[] {
  let servers: TaskServer[];
  try {
    servers = parseTaskServers(TASK_SERVERS);
  } catch (error) {
    throw notConfigured(`TASK_SERVERS: ${messageOf(error)}`);
  }
  return servers.map(({ name, url }) => {
    if (!TASK_TOKEN) throw notConfigured('TASK_TOKEN: must be set to the token of the servers in TASK_SERVERS');
    return loadShortTask(name, new ServerRunner(name, url, TASK_TOKEN.trim()), pacer, `${name}.py`);
  });
}
