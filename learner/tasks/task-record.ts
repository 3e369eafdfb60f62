import { z } from 'zod';
import { descriptionSchema } from '../../shared/schemas/describe.js';

/** What a run records of a task of the user's own. Its folder then opens without the task. */
export const taskRecordSchema = descriptionSchema.extend({ sha256: z.string().optional() });
export type TaskRecord = z.infer<typeof taskRecordSchema>;

/** What to tell the user if a run's task is no longer what it recorded. */
export function changeNotice(file: string, before: string | undefined, now: string | undefined): string | undefined {
  if (before === undefined || now === undefined || before === now) return undefined;
  return `Warning: ${file} or a file that it imports has changed since the run began (${before}, now ${now}).`;
}
