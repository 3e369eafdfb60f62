import type { Context } from 'hono';
import { gradingError } from '../../shared/environments/verify.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { jsonResponse, LazyList } from '../../shared/http/write-json.js';
import { askableRow } from '../../shared/rows/askable.js';
import { Cells } from '../../shared/rows/columns.js';
import { badRow, isRow } from '../../shared/rows/row.js';
import { type RowsReply, rowsRequestSchema } from '../../shared/schemas/rows.js';
import type { EdgeEnv } from '../bindings.js';

export async function rows(c: Context<EdgeEnv>): Promise<Response> {
  const { columns, padded: isPadded, ...request } = await readJsonBody(c.req.raw, rowsRequestSchema);
  const environment = c.get('catalogue').named(request.env);
  const { name: env } = environment;
  const isOwn = c.get('catalogue').isOwn(environment);
  const isCheck = isOwn && (await environment.reads()) === 'requests';
  const read = (row: unknown): RowsReply['rows'][number] => {
    try {
      if (!isRow(row)) throw badRow('is not a JSON object');
      const options = { env, columns, isPadded, answerSetting: '--answer-column, or `columns.answer` in the API' };
      const { problem, warnings } = askableRow(new Cells(row), { ...options, isOwnTask: isOwn, isCheck });
      return warnings.length > 0 ? { problem, warnings } : { problem };
    } catch (error) {
      return gradingError(error);
    }
  };
  return jsonResponse({ rows: new LazyList(request.rows, read) });
}
