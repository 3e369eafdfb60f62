// One thread serves all requests, so slow verifiers have to leave gaps for other requests and for heartbeats.

/** After computing this long, for whichever requests, the Worker rests. */
const BUSY_MS = 100;
/** Long enough to accept a connection and answer a quick request. */
const REST_MS = 3;
/** A limit on one request's wall time, since what a task computes after an `await` is not measured. */
const WALL_MS = 500;
/** What a call is taken to have cost where the clock cannot tell. */
const ASSUMED_MS = BUSY_MS / 8;
const CLOCK_READINGS = 200_000;

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** Shared by all requests, as numbers: a promise would never settle if the request that made it were cancelled. */
const thread = { busyMs: 0, calls: 0, isClockFrozen: undefined as boolean | undefined };

/** A deployed Worker's clock stands still while it computes, and its timers wait for that clock. */
function isClockFrozen(): boolean {
  if (thread.isClockFrozen !== undefined) return thread.isClockFrozen;
  const started = Date.now();
  let readings = 0;
  while (readings < CLOCK_READINGS && Date.now() === started) readings++;
  thread.isClockFrozen = readings === CLOCK_READINGS;
  return thread.isClockFrozen;
}

/** Makes one request's slow calls take turns with those of all other requests. */
export class Pacer {
  /** Asked to send a heartbeat now, where no timer would come due. */
  onBeat?: () => void;
  private restedAt = Date.now();
  /** This request has used up the thread's time, and goes behind those that were waiting. */
  private hasHadTurn = false;
  private resting?: Promise<void>;

  /** Runs `work` in its turn. `isRunaway` says of a result that it took as long as any can. */
  async take<T>(work: () => T, isRunaway?: (result: T) => boolean): Promise<Awaited<T>> {
    while (this.resting || this.hasHadTurn || thread.busyMs >= BUSY_MS || Date.now() - this.restedAt > WALL_MS) {
      this.resting ??= this.rest();
      await this.resting;
    }
    const isFrozen = isClockFrozen();
    const started = Date.now();
    let result: T | undefined = undefined;
    let assumedMs: number = ASSUMED_MS;
    try {
      result = work();
      if (isRunaway?.(result)) assumedMs = BUSY_MS;
    } finally {
      thread.busyMs += isFrozen ? assumedMs : Date.now() - started;
      thread.calls++;
      this.hasHadTurn = thread.busyMs >= BUSY_MS;
    }
    return await result;
  }

  private async rest(): Promise<void> {
    const restMs = isClockFrozen() ? 1 : REST_MS;
    if (isClockFrozen()) this.onBeat?.();
    if (this.hasHadTurn) await sleep(restMs);
    const { calls } = thread;
    await sleep(restMs);
    // It was a rest only if no other request computed meanwhile.
    if (thread.calls === calls) thread.busyMs = 0;
    this.restedAt = Date.now();
    this.hasHadTurn = false;
    this.resting = undefined;
  }
}
