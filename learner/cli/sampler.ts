import type { Command } from 'commander';
import type { Config } from '../runs/config/resolve.js';
import { newSecret } from '../base/secret.js';
import { DEFAULT_LEARNER_PORT, startLearnerServer } from '../samplers/server/server.js';
import { PolicyHost } from '../samplers/versioned-sampler.js';
import { policyResponder } from '../samplers/token-sampler.js';
import { backendOption, portNumber } from './flags.js';

interface LearnerOptions {
  port: number;
  host: string;
  backend?: Config['backend'];
}

async function serveLearner(folder: string, { port, host: address, backend }: LearnerOptions): Promise<void> {
  const { loadTrainedPolicy } = await import('../trainers/tfjs/saved-policy.js');
  const { DecoderPolicy } = await import('../model/generation/decoder-engine.js');
  const { config, policy, codec, step } = await loadTrainedPolicy(folder, backend, console.error);
  const host = new PolicyHost(
    policyResponder(new DecoderPolicy(policy, config.sampler), codec, policy.config, config),
    step,
  );

  const given = process.env.VERK_LEARNER_TOKEN?.trim();
  const token = given || newSecret();
  const { url } = await startLearnerServer(host, { token, port, address });
  console.log(`The learner is serving policy version ${step} on ${url}`);
  console.log(`To relay to it: ${given ? '' : `VERK_LEARNER_TOKEN=${token} `}verk serve --learner ${url}`);
}

export function addLearnerCommand(program: Command): void {
  program
    .command('learner')
    .description('serve a trained policy to the relay, with the token in VERK_LEARNER_TOKEN or a new one')
    .argument('<DIR>', 'the run folder')
    .option('--port <N>', 'port to listen on; 0 takes a free one', portNumber, DEFAULT_LEARNER_PORT)
    .option('--host <address>', 'address to bind to', '127.0.0.1')
    .addOption(backendOption())
    .action(serveLearner);
}
