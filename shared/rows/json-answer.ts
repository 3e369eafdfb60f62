import { verify } from '../environments/verify.js';
import type { Cells, Columns } from './columns.js';
import { parseJsonValues } from './exact-json.js';

/** The answer of a `json` row. An empty cell is none, and text that is JSON which fits the schema stands for that JSON. */
export function jsonAnswerOf(cells: Cells, columns: Columns, schema: unknown): { answer?: unknown } {
  const answer = cells.all('answer', columns).find(({ value }) => value !== null && value !== '')?.value;
  if (typeof answer !== 'string') return answer === undefined ? {} : { answer };
  const verdict = verify({ env: 'json', schema }, answer);
  return { answer: 'correct' in verdict && verdict.correct ? parseJsonValues(String(verdict.extracted)) : answer };
}
