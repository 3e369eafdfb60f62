// A local Worker has no CPU limit, so code that never returns would hold it for ever. Two watches stand in for one:
// each loop of a task's bundle calls `checkLoop`, and each call is told to the host, which can restart the Worker.
import { deriveSeed } from '../../shared/random.js';
import { type Bundle, CALL_MARK, LOOP_HOOK } from '../../shared/task-bundle.js';
import type { Source } from '../../shared/tasks/guard.js';
import { taskFault } from '../../shared/tasks/runner.js';

/** The share of a call's time that a loop may take. A loop gets less because all other calls wait for it. */
const LOOP_SHARE = 0.1;

interface Call {
  name: string;
  seconds: number;
  source: Source;
  busySince?: number;
  /** Kept, since the task may catch what is thrown at it and answer "wrong". */
  stopped?: Error;
}

/** Node's `AsyncLocalStorage`, which only a Worker with `nodejs_compat` can import. */
export interface CallContext {
  run<T>(call: Call, work: () => T): T;
  getStore(): Call | undefined;
}

function checkLoop(call: Call | undefined): void {
  if (!call) return;
  if (call.busySince === undefined) {
    call.busySince = Date.now();
    setTimeout(() => {
      call.busySince = undefined;
    }, 0);
  }
  const { name, source } = call;
  const seconds = Number((call.seconds * LOOP_SHARE).toPrecision(3));
  if (Date.now() - call.busySince > seconds * 1000) {
    const why = `it looped for ${seconds} s, a tenth of timeoutSeconds`;
    call.stopped ??= taskFault(name, `${source.locate(new Error()) ?? source.file}: ${name} timed out: ${why}`);
  }
  if (call.stopped) throw call.stopped;
}

export function watchLoops(context: CallContext): void {
  Reflect.set(globalThis, LOOP_HOOK, () => checkLoop(context.getStore()));
}

function locate({ module, lines }: Bundle, error: unknown): string | undefined {
  const frames = error instanceof Error ? (error.stack?.match(/^ +at .*/gm) ?? []) : [];
  const own = frames.map((frame) => frame.includes(`${module}:`) && lines[Number(/:(\d+):\d+\)?$/.exec(frame)?.[1])]);
  return own.find((place): place is string => Boolean(place));
}

/** `stuck` are the calls that an earlier start of the Worker never came back from. */
export function watchedSource(bundle: Bundle, context: CallContext, stuck: readonly number[]): Source {
  // The task may replace the console's methods.
  const tell = console.log.bind(console);
  const source: Source = {
    file: bundle.file,
    places: bundle.places,
    locate: (error) => locate(bundle, error),
    watch<T>(name: string, args: unknown[], seconds: number, run: () => T): T {
      const key = deriveSeed(bundle.file, name, JSON.stringify(args));
      if (stuck.includes(key)) {
        const why = 'it hung or crashed the Worker, as a regular expression that backtracks or a huge allocation can';
        throw taskFault(name, `${bundle.places[name] ?? bundle.file}: ${name} never returned: ${why}`);
      }
      const call: Call = { name, seconds, source };
      const end = (): void => {
        tell(`${CALL_MARK} end ${key}`);
        if (call.stopped) throw call.stopped;
      };
      tell(`${CALL_MARK} begin ${key} ${seconds}`);
      let result: T | undefined;
      try {
        result = context.run(call, run);
        return result instanceof Promise ? (result.finally(end) as T) : result;
      } finally {
        if (result instanceof Promise) tell(`${CALL_MARK} wait ${key}`);
        else end();
      }
    },
  };
  return source;
}
