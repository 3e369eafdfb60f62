import type { Command } from 'commander';
import { newSecret } from '../base/secret.js';
import type { Config } from '../runs/config/config.js';
import { DEFAULTS } from '../runs/config/defaults.js';
import { runIn } from '../runs/store/folder.js';
import { backendOption, bestOption, portNumber, threadsOption } from './flags.js';

interface SamplerOptions {
  port: number;
  host: string;
  best?: boolean;
  threads?: number;
  backend?: Config['backend'];
}

async function serveSampler(model: string, { port, host: address, ...rest }: SamplerOptions): Promise<void> {
  const { serveModel } = await import('../eval/served-model.js');
  const given = process.env.VERK_LEARNER_TOKEN?.trim();
  const token = given || newSecret();
  const { url, version } = await serveModel(model, runIn(model), { token, port, address, ...rest }, console.error);
  console.log(`The learner is serving policy version ${version} on ${url}`);
  console.log(`To attach it to a Worker: ${given ? '' : `VERK_LEARNER_TOKEN=${token} `}verk serve --learner ${url}`);
  console.log(`It also speaks OpenAI's API at ${url}/v1, with that token as the key.`);
}

export function addSamplerCommand(program: Command): void {
  program
    .command('sampler')
    .alias('learner')
    .description('serve a model to a Worker or an OpenAI client, with the token in VERK_LEARNER_TOKEN or a new one')
    .argument('<DIR>', "a run's folder, or a model's folder or name")
    .option('--port <N>', 'port to listen on; 0 takes a free one', portNumber, DEFAULTS.learnerPort)
    .option('--host <address>', 'address to bind to', '127.0.0.1')
    .addOption(bestOption())
    .addOption(backendOption())
    .addOption(threadsOption())
    .action(serveSampler);
}
