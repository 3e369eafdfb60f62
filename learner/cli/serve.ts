import type { Command } from 'commander';
import { isBuiltIn } from '../../shared/environments/registry.js';
import { fileNameOf } from '../../shared/environments/task.js';
import { messageOf, VerkError } from '../../shared/errors.js';
import { baseUrl } from '../../shared/http/request.js';
import { inOwnWords } from '../tasks/own-task.js';
import { serve, type Served } from '../tasks/serve.js';
import { collect, portNumber } from './flags.js';

interface ServeFlags {
  env?: string[];
  port: number;
  host?: string;
  learner?: string;
  cors?: string;
  log?: boolean;
}

function learnerBindings(url: string): Record<string, string> {
  const token = process.env.VERK_LEARNER_TOKEN;
  if (!token) throw new VerkError('missing_token', '--learner needs the token of that learner in VERK_LEARNER_TOKEN');
  return { LEARNER_URL: baseUrl(url, '--learner'), LEARNER_TOKEN: token };
}

/** A fault in a task's own problems is told, but a caller may bring others. */
async function taskLine({ client }: Served, file: string): Promise<string> {
  try {
    const { name } = await client.describe({ env: fileNameOf(file) });
    return `${file} is "env": ${JSON.stringify(name)}${isBuiltIn(name) ? ', in place of the built-in one' : ''}`;
  } catch (error) {
    return `Warning: ${messageOf(inOwnWords(error))}`;
  }
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the Worker on loopback, where it needs no key')
    .option('--env <FILE>', 'a task file to serve beside the built-in environments; may be repeated', collect)
    .option('--port <N>', 'port to listen on; 0 takes a free one', portNumber, 8787)
    .option('--host <address>', 'listen there, and demand one of the keys in API_KEYS of every caller')
    .option('--learner <URL>', 'relay /v1/rollouts to this learner, whose token is in VERK_LEARNER_TOKEN')
    .option('--cors <ORIGINS>', 'let web pages at these comma-separated origins call it')
    .option('--log', 'print a line of JSON for each request')
    .action(async ({ env = [], port, host, learner, cors = '', log = false }: ServeFlags) => {
      const keys = process.env.API_KEYS?.replace(/[\s,]+/g, ' ').trim();
      if (host !== undefined && !keys) throw new VerkError('missing_key', '--host: set API_KEYS to one or more keys');
      const bindings = {
        CORS_ORIGINS: cors,
        LOG_REQUESTS: log,
        ...(host !== undefined && { API_KEYS: keys }),
        ...(learner !== undefined && learnerBindings(learner)),
      };
      const files = env.filter((name) => !isBuiltIn(name));
      const edge = await serve({ env: files, port, host, bindings });
      const lines = await Promise.all(files.map((file) => taskLine(edge, file)));
      if (host !== undefined) lines.push(`It is bound to ${host}, and every caller needs a key.`);
      else if (keys)
        lines.push('API_KEYS is not checked on loopback: any key or none gets in. --host 127.0.0.1 checks it.');
      console.log([`The Worker is listening on ${edge.url}`, ...lines].join('\n'));
      await edge.ended;
      throw new VerkError('edge_failed', 'the local Worker has stopped');
    });
}
