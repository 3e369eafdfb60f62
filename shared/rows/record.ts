// A record of traffic as a row of data. shared/records.ts has its form.
import { textOf, type WireMessage } from '../openai/wire.js';
import { isRow, type Row } from './row.js';

export const isRecord = (row: Row): row is Row & { request: Row; verk: Row } => isRow(row.request) && isRow(row.verk);

/** The fields that the caller sent in `verk.problem`. */
export function problemSentIn({ request }: { request: Row }): Row | undefined {
  const { problem } = Object(request.verk) as Row;
  return isRow(problem) ? problem : undefined;
}

/** Which model gave a row's answer, if a model did. A logged reply has the name that its caller asked for. */
export function labellerOf(row: Row): string | undefined {
  if (typeof row.labelledBy === 'string' && row.labelledBy !== '') return row.labelledBy;
  if (!isRow(row.request) || !row.response || row.answer) return undefined;
  return String(Object(row.response).model ?? row.request.model ?? 'a model');
}

/** For a task with a prompt of its own: the problem as it was served, with the accepted reply as its answer. */
export function taskFieldsOf(record: Row & { request: Row; verk: Row }): Row {
  const messages = (Array.isArray(record.request.messages) ? record.request.messages : []) as WireMessage[];
  const question = textOf(messages.findLast(({ role }) => role === 'user')?.content);
  const reply: unknown = record.verk.accepted === true && Object(record.response).choices?.[0]?.message?.content;
  const answer = record.answer ?? (reply || undefined);
  return {
    ...(messages.length > 0 && { messages }),
    ...(answer !== undefined && { answer, solution: answer, labelledBy: labellerOf(record) }),
    ...(problemSentIn(record) ?? { question }),
  };
}
