import type { VerkClient } from '../../shared/client.js';
import { verify } from '../../shared/environments/verify.js';
import { errorBody } from '../../shared/errors.js';
import type { VerifyResult } from '../../shared/schemas/verify.js';
import { describePlace, type Place } from './entry.js';
import type { Interpreted } from './interpret.js';
import type { RowItems } from './items.js';
import type { WarningCount } from './warnings.js';

/** `sample` is the response's place, from 0, in a row that has several. */
type Label = Place & { id?: string | number; sample?: number };

export type GradedRow = Label & VerifyResult;

interface ItemRow {
  label: Label;
  item: RowItems['items'][number];
}

const BATCH_ROWS = 512;
const BATCH_CHARACTERS = 2_000_000;

async function* inBatches(rows: AsyncIterable<ItemRow>): AsyncGenerator<ItemRow[]> {
  let batch: ItemRow[] = [];
  let characters = 0;
  try {
    for await (const row of rows) {
      batch.push(row);
      characters += 'response' in row.item ? JSON.stringify(row.item.response).length : 0;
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

async function* eachResponse(
  rows: AsyncIterable<Interpreted<RowItems>>,
  doubts?: WarningCount,
): AsyncGenerator<ItemRow> {
  for await (const row of rows) {
    const { items, warnings } = 'fault' in row ? { items: [row], warnings: [] } : row.value;
    for (const [index, item] of items.entries()) {
      doubts?.add(warnings, describePlace(row.place));
      yield { label: { ...row.place, id: row.id, ...(items.length > 1 && { sample: index }) }, item };
    }
  }
}

/** A result for every response, in order, a batch at a time. Grades in this process unless given a client. */
export async function* gradeRows(
  rows: AsyncIterable<Interpreted<RowItems>>,
  client?: VerkClient,
  doubts?: WarningCount,
): AsyncGenerator<GradedRow[]> {
  for await (const batch of inBatches(eachResponse(rows, doubts))) {
    const items = batch.flatMap(({ item }) => ('fault' in item ? [] : item));
    const results = client
      ? await client.verify(items)
      : items.map(({ problem, response }) => verify(problem, response));
    let next = 0;
    yield batch.map(({ label, item }) => ({
      ...label,
      ...('fault' in item ? errorBody(item.fault) : results[next++]),
    }));
  }
}
