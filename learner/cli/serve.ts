import type { Command } from 'commander';
import { VerkError } from '../../shared/errors.js';
import { baseUrl } from '../../shared/http/request.js';
import { startLocalEdge } from '../workerd/local-edge.js';
import { portNumber } from './flags.js';

interface ServeFlags {
  port: number;
  learner?: string;
  cors?: string;
  log?: boolean;
}

function learnerBindings(url: string): Record<string, string> {
  const token = process.env.VERK_LEARNER_TOKEN;
  if (!token) throw new VerkError('missing_token', '--learner needs the token of that learner in VERK_LEARNER_TOKEN');
  return { LEARNER_URL: baseUrl(url, '--learner'), LEARNER_TOKEN: token };
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the Worker on loopback, where it needs no key')
    .option('--port <N>', 'port to listen on; 0 takes a free one', portNumber, 8787)
    .option('--learner <URL>', 'relay /v1/rollouts to this learner, whose token is in VERK_LEARNER_TOKEN')
    .option('--cors <ORIGINS>', 'let web pages at these comma-separated origins call it')
    .option('--log', 'print a line of JSON for each request')
    .action(async ({ port, learner, cors = '', log = false }: ServeFlags) => {
      const bindings = {
        TRUST_LOOPBACK: true,
        CORS_ORIGINS: cors,
        LOG_REQUESTS: log,
        ...(learner !== undefined && learnerBindings(learner)),
      };
      const edge = await startLocalEdge({ port, bindings });
      console.log(`The Worker is listening on ${edge.url}`);
      await edge.ended;
      throw new VerkError('edge_failed', 'the local Worker has stopped');
    });
}
