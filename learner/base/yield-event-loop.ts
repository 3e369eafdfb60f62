import { setImmediate } from 'node:timers/promises';

const BUSY_MS = 50;
let lastYield = 0;

/** Tensor ops block the event loop. Call this between them, so that heartbeats, requests and Ctrl-C get through. */
export async function yieldEventLoop(): Promise<void> {
  if (performance.now() - lastYield < BUSY_MS) return;
  await setImmediate();
  lastYield = performance.now();
}
