// An environment that verk does not know: a task file, or the name of one that a deployed Worker has.
import { VerkClient } from '../../shared/client.js';
import { isBuiltIn } from '../../shared/environments/registry.js';
import { fileNameOf, isTaskFile } from '../../shared/environments/task.js';
import { VerkError } from '../../shared/errors.js';
import { baseUrl, HttpError } from '../../shared/http/request.js';
import type { DescribeRequest } from '../../shared/schemas/describe.js';
import { serve } from './serve.js';
import type { TaskRecord } from './task-record.js';

export const isOwnTask = (env: string, edge: string | undefined): boolean =>
  isTaskFile(env) || (edge !== undefined && !isBuiltIn(env));

export const edgeClient = (url: string): VerkClient =>
  new VerkClient({ url: baseUrl(url, '--edge'), key: process.env.VERK_API_KEY?.trim() });

/** The Worker's words alone: to the user, a fault in their task is no failed HTTP call. */
export function inOwnWords(error: unknown): unknown {
  const isRefusal = error instanceof HttpError && error.status === 422;
  return isRefusal ? new VerkError(error.code, error.message.replace(/^.*? answered 422: /, '')) : error;
}

/** Runs `use` against a Worker that has the task: a local one for a file, and else the one at `edge`. */
export async function withTask<T>(
  request: DescribeRequest,
  edge: string | undefined,
  use: (task: TaskRecord, client: VerkClient) => T | Promise<T>,
): Promise<T> {
  const local = isTaskFile(request.env) || edge === undefined ? await serve({ env: [request.env] }) : undefined;
  try {
    const client = local?.client ?? edgeClient(edge ?? '');
    const description = await client.describe({ ...request, env: local ? fileNameOf(request.env) : request.env });
    return await use({ ...description, sha256: local?.hashes[0] }, client);
  } catch (error) {
    throw inOwnWords(error);
  } finally {
    await local?.stop();
  }
}

export const inspectTask = (request: DescribeRequest, edge: string | undefined): Promise<TaskRecord> =>
  withTask(request, edge, (task) => task);
