import { run } from './run-program.js';

export interface NvidiaGpu {
  name: string;
  memoryBytes: number | null;
  driver: string;
  freeBytes: number | null;
  /** Such as 8 for an A100, and 9 for an H100. */
  computeCapability?: number;
}

/** The GPUs that the driver reports, whether or not TensorFlow can use them; or the one with this index or UUID. */
export async function nvidiaGpus(id?: string): Promise<NvidiaGpu[]> {
  const query = [
    '--query-gpu=name,memory.total,driver_version,memory.free,compute_cap',
    '--format=csv,noheader,nounits',
  ];
  const { ok, stdout } = await run('nvidia-smi', id ? [...query, `--id=${id}`] : query);
  return ok ? parseGpus(stdout) : [];
}

export function parseGpus(csv: string): NvidiaGpu[] {
  const rows = csv.split('\n').map((line) => line.trim().split(', '));
  return rows
    .filter(([, , driver = '']) => /^\d+\.[\d.]+$/.test(driver))
    .map(([name, mebibytes, driver, free, capability]) => ({
      name,
      // A GPU that shares the host's memory reports "[N/A]".
      memoryBytes: Number(mebibytes) * 2 ** 20 || null,
      driver,
      freeBytes: Number(free) * 2 ** 20 || null,
      computeCapability: Number(capability) || undefined,
    }));
}

/** Most of TensorFlow 2.21's kernels are binaries up to capability 8.9. For later cards the driver compiles PTX 8.5. */
const DRIVERS = { forBinaries: 525, forPtx: 555 };

/** Why TensorFlow cannot run on this card with its driver, if it cannot. */
export function driverFault({ name, driver, computeCapability }: NvidiaGpu): string | undefined {
  const needsPtx = computeCapability === undefined ? /\bG?[HB][1-8]0?0\b/.test(name) : computeCapability >= 9;
  const needed = needsPtx ? DRIVERS.forPtx : DRIVERS.forBinaries;
  if (parseInt(driver) >= needed) return undefined;
  const why = needsPtx
    ? "the driver has to compile most of TensorFlow's kernels for this card"
    : 'TensorFlow uses CUDA 12';
  return `The ${name} needs NVIDIA driver ${needed} or later, not ${driver}, since ${why}.`;
}

export const newCardWarning = ({ name, computeCapability = 0 }: NvidiaGpu): string | undefined =>
  computeCapability >= 10
    ? `TensorFlow has no kernels built for the ${name}, and users of RTX 50 cards report CUDA_ERROR_INVALID_PTX. Train on it only if the smoke test of verk doctor passes.`
    : undefined;
