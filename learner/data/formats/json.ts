import { messageOf } from '../../../shared/errors.js';
import { badRow, isRow } from '../../../shared/rows/row.js';
import { type Entry, type Place, type ReadOptions } from '../entry.js';
import { UNDECODABLE, undecodableRow } from './decode.js';
import { parseExactJson } from '../../../shared/rows/exact-json.js';
import { JsonSplitter } from './json-splitter.js';
import { linesOf } from './lines.js';

/** Keys under which a document may hold its rows. The first two are the API's own. */
const WRAPPERS = ['items', 'problems', 'data', 'rows'];

function entryOf(value: unknown, place: Place): Entry {
  return isRow(value) ? { place, row: value } : { place, fault: badRow('is not a JSON object') };
}

function entriesOf(json: string, place: Place, options: ReadOptions): Entry[] {
  if (json.includes(UNDECODABLE)) return [{ place, fault: undecodableRow() }];
  let value: unknown;
  try {
    value = parseExactJson(json, options.numbersAsValues);
  } catch (error) {
    return [{ place, fault: badRow(`is not valid JSON: ${messageOf(error)}`) }];
  }
  if (isRow(value) && place.row === undefined) {
    const [key, ...others] = Object.keys(value).filter((name) => name !== 'warning');
    const rows = value[key];
    if (others.length === 0 && WRAPPERS.includes(key) && Array.isArray(rows)) {
      return rows.map((row, index) => entryOf(row, { row: index + 1 }));
    }
  }
  return [entryOf(value, place)];
}

export async function* readJsonLines(chunks: AsyncIterable<string>, options: ReadOptions): AsyncGenerator<Entry> {
  for await (const { number, text } of linesOf(chunks)) {
    const json = text.trim();
    if (json !== '') for (const entry of entriesOf(json, { line: number }, options)) yield entry;
  }
}

/** An array of rows, or objects that span lines. */
export async function* readJsonValues(chunks: AsyncIterable<string>, options: ReadOptions): AsyncGenerator<Entry> {
  const splitter = new JsonSplitter();
  for await (const chunk of chunks) {
    for (const { json, place } of splitter.push(chunk))
      for (const entry of entriesOf(json, place, options)) yield entry;
  }
  for (const { json, place } of splitter.push('\n')) yield* entriesOf(json, place, options);
  splitter.end();
}
