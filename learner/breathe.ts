import { setImmediate } from 'node:timers/promises';

const BUSY_MS = 50;
let lastBreath = 0;

/** Tensor ops block the event loop. Call this between them, so that heartbeats, requests and Ctrl-C get through. */
export async function breathe(): Promise<void> {
  if (performance.now() - lastBreath < BUSY_MS) return;
  await setImmediate();
  lastBreath = performance.now();
}
