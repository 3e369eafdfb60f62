import { run } from './run-program.js';

export interface NvidiaGpu {
  name: string;
  memoryBytes: number | null;
  driver: string;
  freeBytes: number | null;
}

/** The GPUs that the driver reports, whether or not TensorFlow can use them; or the one with this index or UUID. */
export async function nvidiaGpus(id?: string): Promise<NvidiaGpu[]> {
  const query = ['--query-gpu=name,memory.total,driver_version,memory.free', '--format=csv,noheader,nounits'];
  const { ok, stdout } = await run('nvidia-smi', id ? [...query, `--id=${id}`] : query);
  return ok ? parseGpus(stdout) : [];
}

export function parseGpus(csv: string): NvidiaGpu[] {
  return [...csv.matchAll(/^(.+), (.+), (\d+\.[\d.]+)(?:, (.+?))?\s*$/gm)].map(([, name, mebibytes, driver, free]) => ({
    name,
    // A GPU that shares the host's memory reports "[N/A]".
    memoryBytes: Number(mebibytes) * 2 ** 20 || null,
    driver,
    freeBytes: Number(free) * 2 ** 20 || null,
  }));
}
