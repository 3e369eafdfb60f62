import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { VerkError } from '../../../../shared/errors.js';
import { findNativeInstalls, installIn, nativeDir, type NativeInstall, TENSORFLOW_VERSION } from '../installs.js';
import { driverFault, nvidiaGpus } from '../nvidia.js';
import { probeInstall } from '../probe.js';
import type { BackendInfo } from '../types.js';
import { checkPlatform, findTools } from './prerequisites.js';
import { buildAtomically } from './staging.js';
import { compileBinding, fetchPackage, installWheels } from './steps.js';

export interface SetupOptions {
  /** Whether to install the CUDA wheels. By default, if the machine has an NVIDIA GPU. */
  cuda?: boolean;
  /** Build again even if what is there works. */
  force?: boolean;
}

interface Working {
  info: BackendInfo;
  log: string;
}

type Report = (line: string) => void;

export async function setupNative(options: SetupOptions, report: Report): Promise<BackendInfo> {
  const gpus = await nvidiaGpus();
  const hasGpu = gpus.length > 0;
  const cuda = options.cuda ?? (hasGpu && process.arch === 'x64');
  const fault = cuda && gpus.map(driverFault).find(Boolean);
  if (fault) report(`Warning: ${fault}`);
  const { info, log } = (options.force ? undefined : await reuse(cuda, report)) ?? (await build(cuda, report));
  if (cuda && hasGpu && !info.gpu) {
    throw new VerkError(
      'no_gpu',
      'The native backend is set up and works on the CPU, but TensorFlow cannot use the GPU. ' +
        `${fault || 'CUDA_VISIBLE_DEVICES must not hide the GPU.'}\n${log}`.trim(),
    );
  }
  return info;
}

/** Only the first install counts, since it is the one that a run will load. */
async function reuse(cuda: boolean, report: Report): Promise<Working | undefined> {
  const install = findNativeInstalls().at(0);
  if (!install) return undefined;
  const probe = await probeInstall(install);
  if (!probe.ok) report(`The install in ${install.packageDir} fails its self-test:\n${probe.log}`);
  else if (install.wheelsDir && !probe.info.functions) report('The present install has no graph functions.');
  else if (cuda && !probe.info.gpu && !hasCudaWheels(install)) report('The present install cannot use a GPU.');
  else {
    report(`Already set up in ${install.wheelsDir ? nativeDir() : install.packageDir}`);
    return probe;
  }
  return undefined;
}

function hasCudaWheels({ wheelsDir }: NativeInstall): boolean {
  return wheelsDir !== undefined && existsSync(join(wheelsDir, 'nvidia'));
}

async function build(cuda: boolean, report: Report): Promise<Working> {
  checkPlatform(process.platform, process.arch);
  if (cuda && process.arch !== 'x64') {
    throw new VerkError('unsupported_platform', 'TensorFlow has CUDA wheels only for x64. Leave out --cuda.');
  }
  const tools = await findTools();
  report(`Setting up the native backend in ${nativeDir()}`);
  return buildAtomically(nativeDir(), async (dir) => {
    report('[1/4] Downloading @tensorflow/tfjs-node-gpu');
    await fetchPackage(dir);
    report(`[2/4] Downloading TensorFlow ${TENSORFLOW_VERSION} ${cuda ? 'with CUDA 12' : 'for the CPU'}`);
    await installWheels(dir, tools, cuda);
    report('[3/4] Compiling the binding');
    await compileBinding(dir, tools);
    report('[4/4] Running a self-test');
    const probe = await probeInstall(installIn(dir));
    if (!probe.ok) throw new VerkError('setup_failed', `The native backend failed its self-test:\n${probe.log}`);
    return probe;
  });
}
