import type { Command } from 'commander';
import { newSecret } from '../base/secret.js';
import type { Config } from '../runs/config/config.js';
import { DEFAULTS } from '../runs/config/defaults.js';
import { startSamplerServer } from '../samplers/server/server.js';
import { tokenSampler } from '../samplers/token-sampler.js';
import { backendOption, portNumber } from './flags.js';

interface SamplerOptions {
  port: number;
  host: string;
  backend?: Config['backend'];
}

async function serveSampler(folder: string, { port, host: address, backend }: SamplerOptions): Promise<void> {
  const { loadTrainedPolicy } = await import('../trainers/tfjs/saved-policy.js');
  const { DecoderEngine } = await import('../model/generation/decoder-engine.js');
  const { config, policy, codec, step } = await loadTrainedPolicy(folder, backend, console.error);

  const given = process.env.VERK_LEARNER_TOKEN?.trim();
  const token = given || newSecret();
  const { url, serve } = await startSamplerServer({ token, port, address });
  serve(tokenSampler(new DecoderEngine(policy, config.sampler), codec, { ...policy.config, ...config, version: step }));
  console.log(`The learner is serving policy version ${step} on ${url}`);
  console.log(`To relay to it: ${given ? '' : `VERK_LEARNER_TOKEN=${token} `}verk serve --learner ${url}`);
}

export function addSamplerCommand(program: Command): void {
  program
    .command('sampler')
    .alias('learner')
    .description('serve a trained policy to a Worker, with the token in VERK_LEARNER_TOKEN or a new one')
    .argument('<DIR>', 'the run folder')
    .option('--port <N>', 'port to listen on; 0 takes a free one', portNumber, DEFAULTS.learnerPort)
    .option('--host <address>', 'address to bind to', '127.0.0.1')
    .addOption(backendOption())
    .action(serveSampler);
}
