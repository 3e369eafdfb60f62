import { VerkError } from './errors.js';
import { baseUrl } from './http/request.js';

/** What `verk init` writes where the address of a Python task's server belongs. */
export const PLACEHOLDER_HOST = 'task.example.com';

export interface TaskServer {
  name: string;
  url: string;
}

/** Reads a Worker's TASK_SERVERS. */
export function parseTaskServers(setting = ''): TaskServer[] {
  return setting
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((entry) => {
      const [, encoded, address] = /^([^=]+)=(.*)$/.exec(entry) ?? [];
      if (!encoded) throw new VerkError('bad_config', 'write each as NAME=URL');
      const name = decodeURIComponent(encoded);
      return { name, url: baseUrl(address, name) };
    });
}

/** Why this cannot be a real server, if it cannot. */
export const placeholderFault = ({ name, url }: TaskServer): string | undefined =>
  new URL(url).hostname === PLACEHOLDER_HOST
    ? `TASK_SERVERS: ${PLACEHOLDER_HOST} is a placeholder; give the address at which \`verk task-server\` serves ${name}`
    : undefined;
