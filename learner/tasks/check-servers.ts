import { readFileSync } from 'node:fs';
import { parse } from 'smol-toml';
import { z } from 'zod';
import { messageOf, VerkError } from '../../shared/errors.js';
import { requestJson } from '../../shared/http/request.js';
import { parseTaskServers, placeholderFault, type TaskServer } from '../../shared/task-servers.js';
import { parseOrThrow } from '../../shared/validation.js';

const wranglerSchema = z.object({ vars: z.object({ TASK_SERVERS: z.string().optional() }).optional() });
const healthSchema = z.object({ task: z.string() });

async function stateOf({ name, url }: TaskServer): Promise<string> {
  try {
    const { task } = await requestJson({ peer: url, url: `${url}/health`, silenceMs: 5000 }, healthSchema);
    return task === name ? `${url} serves ${name}.` : `Warning: ${url} serves ${task}, not ${name}.`;
  } catch (error) {
    return `Warning: the Worker cannot grade ${name} until its server answers: ${messageOf(error)}`;
  }
}

/** A line for each server that a wrangler.toml names. Throws if one can never work; one that is down may come up. */
export async function checkTaskServers(path: string): Promise<string[]> {
  let servers: TaskServer[];
  try {
    servers = parseTaskServers(parseOrThrow(wranglerSchema, parse(readFileSync(path, 'utf8'))).vars?.TASK_SERVERS);
  } catch (error) {
    throw new VerkError('bad_config', `${path}: ${messageOf(error)}`);
  }
  const fault = servers.map(placeholderFault).find(Boolean);
  if (fault) throw new VerkError('bad_config', `${path}: ${fault}`);
  return servers.length > 0 ? Promise.all(servers.map(stateOf)) : [`${path} has no TASK_SERVERS under [vars].`];
}
