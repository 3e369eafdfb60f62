// What `verk doctor` finds and how it says it.
import { availableParallelism, freemem } from 'node:os';
import { VERSION } from '../../../shared/version.js';
import { cacheDir, findNativeInstalls, TFJS_NODE_VERSION } from './installs.js';
import { hostBytes } from './machine.js';
import { driverFault, newCardWarning, type NvidiaGpu, nvidiaGpus } from './nvidia.js';
import { probeInstall } from './probe.js';
import { type BackendName, OP_BY_OP } from './types.js';

export interface Diagnosis {
  /** What `--backend auto` gives. */
  backend: BackendName;
  /** Whether that backend computes on a GPU. */
  gpu: boolean;
  native: { status: 'ready' | 'absent' | 'broken'; path?: string };
  versions: { verk: string; node: string; tfjs: string; tensorflow?: string };
  platform: string;
  cores: number;
  memory: { totalBytes: number; freeBytes: number };
  nvidiaGpus: NvidiaGpu[];
  cacheDir: string;
  advice: string[];
}

export async function diagnose(): Promise<Diagnosis> {
  const totalBytes = hostBytes();
  const found: Diagnosis = {
    backend: 'wasm',
    gpu: false,
    native: { status: 'absent' },
    versions: { verk: VERSION, node: process.versions.node, tfjs: TFJS_NODE_VERSION },
    platform: `${process.platform} ${process.arch}`,
    cores: availableParallelism(),
    memory: { totalBytes, freeBytes: Math.min(freemem(), totalBytes) },
    nvidiaGpus: await nvidiaGpus(),
    cacheDir: cacheDir(),
    advice: [],
  };
  found.advice.push(...new Set(found.nvidiaGpus.flatMap((gpu) => driverFault(gpu) ?? newCardWarning(gpu) ?? [])));
  for (const install of findNativeInstalls()) {
    const probe = await probeInstall(install);
    found.native = { status: probe.ok ? 'ready' : 'broken', path: install.packageDir };
    if (!probe.ok) {
      found.advice.push(`A native install fails its self-test. Run \`verk setup native\`.\n${probe.log}`);
      continue;
    }
    found.backend = 'native';
    found.gpu = probe.info.gpu;
    found.versions.tensorflow = probe.info.tensorflow;
    if (!probe.info.functions) found.advice.push(OP_BY_OP);
    if (!found.gpu && found.nvidiaGpus.length > 0) {
      found.advice.push(`TensorFlow cannot use the GPU. Run \`verk setup native\` to add CUDA.\n${probe.log}`.trim());
    }
    break;
  }
  if (found.native.status === 'absent')
    found.advice.push('For language models or a GPU, run `verk setup native` or `verk setup torch`.');
  return found;
}

export function formatDiagnosis(found: Diagnosis, moreRows: string[][] = []): string {
  const { versions, memory, native } = found;
  const gigabytes = (bytes: number | null): string => (bytes === null ? 'shared' : `${(bytes / 1e9).toFixed(1)} GB`);
  const gpus = found.nvidiaGpus.map((gpu) => `${gpu.name} (${gigabytes(gpu.memoryBytes)}, driver ${gpu.driver})`);
  const nativeDevice = found.gpu ? 'the GPU' : 'the CPU';
  const rows = [
    ['Training', found.backend === 'native' ? `native backend, on ${nativeDevice}` : 'wasm backend, on one CPU core'],
    ['Verifiers', 'the Worker: on this machine under miniflare, or deployed with --edge URL'],
    ['Native', native.path ? `${native.status}, in ${native.path}` : 'not set up'],
    ['GPU', gpus.join(', ') || 'none reported by nvidia-smi'],
    ...moreRows,
    ['Machine', `${found.platform}, ${found.cores} cores`],
    ['Memory', `${gigabytes(memory.freeBytes)} free of ${gigabytes(memory.totalBytes)}`],
    [
      'Versions',
      Object.entries(versions)
        .map(([name, version]) => `${name} ${version}`)
        .join(', '),
    ],
  ];
  return [rows.map(([label, text]) => label.padEnd(11) + text).join('\n'), ...found.advice].join('\n\n');
}
