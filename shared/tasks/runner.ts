import type { z } from 'zod';
import type { TaskFunction } from '../environments/task.js';
import { messageOf, VerkError } from '../errors.js';
import { parseOrThrow } from '../validation.js';
import type { AttemptFacts } from './loaded-task.js';

/** The functions that a task has, each with where it is, such as `task.py:12`. `calls` is the one that reads tool calls. */
export type SourceLocations = Partial<Record<string, string>>;

/** Calls a task's functions, in this Worker or on a server. `generate` is given a seed, and a check `facts` too. */
export interface TaskRunner {
  places(): Promise<SourceLocations>;
  /** Gives whatever the function returns. If it throws, hangs or crashes, so does this, with a `taskFault`. */
  call(name: TaskFunction, args: unknown[], facts?: AttemptFacts): Promise<unknown>;
}

/** `message` begins with the place in the user's file. */
export function taskFault(name: string, message: string): VerkError {
  return new VerkError(
    ['verify', 'liveCheck'].includes(name) ? 'verifier_failed' : 'task_failed',
    message.slice(0, 1000),
  );
}

function shown(value: unknown): string {
  if (value === undefined) return 'nothing';
  try {
    const text = JSON.stringify(value) ?? typeof value;
    return text.length > 80 ? `${text.slice(0, 80)}...` : text;
  } catch {
    return 'a value that is not JSON';
  }
}

/** Holds what a user's function returned to `schema`, whose description says what is expected. */
export function checkReturned<T>(schema: z.ZodType<T>, value: unknown, name: string, place: string | undefined): T {
  try {
    return parseOrThrow(schema, value);
  } catch (error) {
    const why = typeof value === 'object' && value !== null ? ` (${messageOf(error)})` : '';
    throw taskFault(name, `${place}: ${name} returned ${shown(value)}, not ${schema.description}${why}`);
  }
}
