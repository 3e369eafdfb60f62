import type { Command } from 'commander';
import type { SetupOptions } from '../model/backend/setup/setup-native.js';
import type { TorchSetupOptions } from '../trainers/torch/setup.js';

export function addSetupCommand(program: Command): void {
  const setup = program.command('setup').description('install optional parts');
  setup
    .command('native')
    .description('build the native TensorFlow backend in the cache folder')
    .option('--cuda', 'install CUDA 12 even if no NVIDIA GPU is found, as when building an image')
    .option('--no-cuda', 'install for the CPU even if there is an NVIDIA GPU')
    .option('--force', 'build again even if the present install works')
    .action(async (options: SetupOptions) => {
      const { setupNative } = await import('../model/backend/setup/setup-native.js');
      const info = await setupNative(options, (line) => console.error(line));
      console.log(`The native backend is ready: TensorFlow ${info.tensorflow} on the ${info.gpu ? 'GPU' : 'CPU'}.`);
    });
  setup
    .command('torch')
    .description('install PyTorch, transformers and PEFT in the cache folder')
    .option('--index-url <URL>', "take torch from one of pytorch.org's indexes, as for ROCm or an older CUDA")
    .option('--force', 'install again even if the present install works')
    .action(async (options: TorchSetupOptions) => {
      const { setupTorch } = await import('../trainers/torch/setup.js');
      const { describeTorch, unusedGpuAdvice } = await import('../trainers/torch/self-test.js');
      const found = await setupTorch(options, (line) => console.error(line));
      console.log(`Ready: ${describeTorch(found)}.`);
      for (const advice of await unusedGpuAdvice(found)) console.error(`Warning: ${advice}`);
    });
}
