import pLimit from 'p-limit';
import { VerkError } from '../errors.js';
import type { Pacer } from './pacer.js';
import { type SourceLocations, taskFault } from './runner.js';

export const DEFAULT_TIMEOUT_SECONDS = 20;
/** Calls that wait side by side, in one request. */
const CONCURRENCY = 64;
const TICK_MS = 250;

/** What is known of the file that the user's code was bundled from. Only a local Worker has it. */
export interface Source {
  file: string;
  places: SourceLocations;
  /** The innermost line of the user's own in the error's stack. */
  locate(error: unknown): string | undefined;
  /** Runs a call under the watch for code that never returns. */
  watch<T>(name: string, args: unknown[], seconds: number, run: () => T): T;
}

/** The user's code may bring a copy of its own of verk, with another `VerkError` class. */
function asVerkError(error: unknown): VerkError | undefined {
  if (!(error instanceof Error) || error.name !== 'VerkError' || !('code' in error)) return undefined;
  return new VerkError(String(error.code), error.message);
}

/** Calls the user's JavaScript for one request. A throw or a hang becomes a fault that names the place. */
export class Guard {
  private readonly limit = pLimit(CONCURRENCY);

  constructor(
    private readonly env: string,
    private readonly pacer: Pacer,
    private readonly seconds = DEFAULT_TIMEOUT_SECONDS,
    private readonly source?: Source,
  ) {}

  placeOf(name: string): string {
    return this.source?.places[name] ?? this.source?.file ?? this.env;
  }

  now<T>(name: string, args: unknown[], run: () => T): T {
    try {
      return this.source ? this.source.watch(name, args, this.seconds, run) : run();
    } catch (error) {
      throw this.faultOf(name, error);
    }
  }

  awaited(name: string, args: unknown[], run: () => unknown): Promise<unknown> {
    return this.limit(async () => {
      try {
        return await this.pacer.take(() =>
          this.now(name, args, () => {
            const result = run();
            return result instanceof Promise ? this.inTime(name, result) : result;
          }),
        );
      } catch (error) {
        throw this.faultOf(name, error);
      }
    });
  }

  /** Counted in ticks, so that a call is not blamed for the time in which another held the Worker up. */
  private inTime(name: string, result: Promise<unknown>): Promise<unknown> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const late = new Promise((_resolve, reject) => {
      const wait = (left: number): void => {
        if (left > 0) timer = setTimeout(() => wait(left - TICK_MS), Math.min(left, TICK_MS));
        else reject(taskFault(name, `${this.placeOf(name)}: ${name} timed out after ${this.seconds} s`));
      };
      wait(this.seconds * 1000);
    });
    return Promise.race([result, late]).finally(() => clearTimeout(timer));
  }

  private faultOf(name: string, error: unknown): VerkError {
    const place = this.source?.locate(error) ?? this.placeOf(name);
    const thrown =
      typeof error === 'object' && !(error instanceof Error) ? 'an object that is no Error' : String(error);
    return asVerkError(error) ?? taskFault(name, `${place}: ${name} threw ${thrown}`);
  }
}
