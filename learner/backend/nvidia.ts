import { run } from './run.js';

export interface NvidiaGpu {
  name: string;
  memoryBytes: number | null;
  driver: string;
}

/** The GPUs that the driver reports, whether or not TensorFlow can use them. */
export async function nvidiaGpus(): Promise<NvidiaGpu[]> {
  const query = ['--query-gpu=name,memory.total,driver_version', '--format=csv,noheader,nounits'];
  const { ok, stdout } = await run('nvidia-smi', query);
  return ok ? parseGpus(stdout) : [];
}

export function parseGpus(csv: string): NvidiaGpu[] {
  return [...csv.matchAll(/^(.+), (.+), ([\d.]+)\s*$/gm)].map(([, name, mebibytes, driver]) => ({
    name,
    // A GPU that shares the host's memory reports "[N/A]".
    memoryBytes: Number(mebibytes) * 2 ** 20 || null,
    driver,
  }));
}
