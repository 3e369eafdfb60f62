import type { VerkClient } from '../../shared/client.js';
import { verify } from '../../shared/environments/verify.js';
import { errorBody } from '../../shared/errors.js';
import type { VerifyItem, VerifyResult } from '../../shared/schemas/verify.js';
import type { Place } from './entry.js';
import type { Interpreted } from './interpret.js';

export type GradedRow = Place & { id?: string | number } & VerifyResult;

type ItemRow = Interpreted<VerifyItem>;

const BATCH_ROWS = 512;
const BATCH_CHARACTERS = 2_000_000;

async function* inBatches(rows: AsyncIterable<ItemRow>): AsyncGenerator<ItemRow[]> {
  let batch: ItemRow[] = [];
  let characters = 0;
  try {
    for await (const row of rows) {
      batch.push(row);
      characters += 'value' in row ? row.value.response.length : 0;
      if (batch.length < BATCH_ROWS && characters < BATCH_CHARACTERS) continue;
      yield batch;
      [batch, characters] = [[], 0];
    }
  } catch (error) {
    // The rows before the place where a file breaks off are still graded.
    yield batch;
    throw error;
  }
  yield batch;
}

/** A result for every row, in order, a batch at a time. Grades in this process unless given a client. */
export async function* gradeRows(rows: AsyncIterable<ItemRow>, client?: VerkClient): AsyncGenerator<GradedRow[]> {
  for await (const batch of inBatches(rows)) {
    const items = batch.flatMap((row) => ('value' in row ? [row.value] : []));
    const results = client
      ? await client.verify(items)
      : items.map(({ problem, response }) => verify(problem, response));
    let next = 0;
    yield batch.map((row) => ({
      ...row.place,
      id: row.id,
      ...('value' in row ? results[next++] : errorBody(row.fault)),
    }));
  }
}
