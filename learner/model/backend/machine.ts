import { freemem, totalmem } from 'node:os';
import { nvidiaGpus } from './nvidia.js';
import type { BackendName } from './types.js';

export interface Machine {
  backend: BackendName;
  hostBytes: number;
  /** Set if the tensors live on a GPU with memory of its own. */
  gpuBytes?: number;
  /** What is free of the memory that holds the tensors. */
  freeBytes?: number;
}

/** A container's limit, where there is one, is what a run is killed at. */
export const hostBytes = (): number => Math.min(totalmem(), process.constrainedMemory() || Infinity);

export async function thisMachine({ name, gpu }: { name: BackendName; gpu: boolean }): Promise<Machine> {
  const host = { backend: name, hostBytes: hostBytes() };
  const [card] = gpu ? await nvidiaGpus(process.env.CUDA_VISIBLE_DEVICES) : [];
  if (!card?.memoryBytes) return { ...host, freeBytes: Math.min(freemem(), host.hostBytes) };
  return { ...host, gpuBytes: card.memoryBytes, freeBytes: card.freeBytes ?? card.memoryBytes };
}
