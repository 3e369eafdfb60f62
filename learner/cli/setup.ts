import type { Command } from 'commander';
import type { SetupOptions } from '../model/backend/setup/setup-native.js';

export function addSetupCommand(program: Command): void {
  program
    .command('setup')
    .description('install optional parts')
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
}
