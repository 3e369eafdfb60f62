import pLimit from 'p-limit';
import type { TaskContext } from '../environments/task.js';
import { VerkError } from '../errors.js';
import { type AttemptFacts, contextOf } from './loaded-task.js';
import type { Pacer } from './pacer.js';
import { type SourceLocations, taskFault } from './runner.js';
import { resultWithoutSecrets, type Secrets, withoutSecrets } from './secrets.js';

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

export interface GuardSettings {
  pacer: Pacer;
  secrets: Secrets;
  /** Aborts when nobody waits for the calls any more. */
  signal?: AbortSignal;
  timeoutSeconds?: number;
  source?: Source;
}

/** Calls the user's JavaScript for one request. A throw or a hang becomes a fault that names the place. */
export class Guard {
  private readonly limit = pLimit(CONCURRENCY);
  private readonly seconds: number;
  private readonly source?: Source;

  constructor(
    private readonly env: string,
    private readonly settings: GuardSettings,
  ) {
    this.seconds = settings.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS;
    this.source = settings.source;
  }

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

  awaited(name: string, args: unknown[], run: () => unknown, onLate?: (error: Error) => void): Promise<unknown> {
    return this.limit(async () => {
      try {
        return await this.settings.pacer.take(() =>
          this.now(name, args, () => {
            const result = run();
            return result instanceof Promise ? this.inTime(name, result, onLate) : result;
          }),
        );
      } catch (error) {
        throw this.faultOf(name, error);
      }
    });
  }

  /** Calls `verify` or `liveCheck` with its third parameter. */
  async check(
    name: string,
    args: unknown[],
    facts: AttemptFacts,
    run: (context: TaskContext) => unknown,
  ): Promise<unknown> {
    const { secrets, signal: caller } = this.settings;
    const late = new AbortController();
    const context: TaskContext = {
      ...contextOf(facts),
      secrets: { ...secrets },
      // Joined only if it is read, since most checks never wait.
      get signal() {
        return caller ? AbortSignal.any([caller, late.signal]) : late.signal;
      },
    };
    const result = await this.awaited(
      name,
      args,
      () => run(context),
      (fault) => late.abort(fault),
    );
    return resultWithoutSecrets(result, secrets);
  }

  /** Counted in ticks, so that a call is not blamed for the time in which another held the Worker up. */
  private inTime(name: string, result: Promise<unknown>, onLate?: (error: Error) => void): Promise<unknown> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const late = new Promise((_resolve, reject) => {
      const wait = (left: number): void => {
        if (left > 0) {
          timer = setTimeout(() => wait(left - TICK_MS), Math.min(left, TICK_MS));
          return;
        }
        const fault = taskFault(name, `${this.placeOf(name)}: ${name} timed out after ${this.seconds} s`);
        reject(fault);
        onLate?.(fault);
      };
      wait(this.seconds * 1000);
    });
    return Promise.race([result, late]).finally(() => clearTimeout(timer));
  }

  private faultOf(name: string, error: unknown): VerkError {
    const hidden = (text: string): string => withoutSecrets(text, this.settings.secrets);
    // The user's code may bring a copy of its own of verk, with another `VerkError` class.
    if (error instanceof Error && error.name === 'VerkError' && 'code' in error) {
      return new VerkError(String(error.code), hidden(error.message));
    }
    const place = this.source?.locate(error) ?? this.placeOf(name);
    const thrown =
      typeof error === 'object' && !(error instanceof Error) ? 'an object that is no Error' : String(error);
    return taskFault(name, `${place}: ${name} threw ${hidden(thrown)}`);
  }
}
