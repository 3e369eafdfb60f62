import { CsvError, parse } from 'csv-parse/sync';
import { badRow } from '../../../shared/rows/row.js';
import { badFile, type Entry, type ReadOptions } from '../entry.js';
import { dialectOf } from './csv-dialect.js';
import { csvRecords } from './csv-records.js';
import { UNDECODABLE, undecodableRow } from './decode.js';
import { linesOf } from './lines.js';

function cellsOf(text: string, delimiter: string): string[] | undefined {
  if (!text.includes('"')) return text.split(delimiter).map((cell) => cell.trim());
  try {
    return parse(text, { delimiter, record_delimiter: '\n', relax_quotes: true, trim: true })[0];
  } catch (error) {
    if (error instanceof CsvError) return undefined;
    throw error;
  }
}

export function checkedHeader(names: string[] | undefined, isColumn: (name: string) => boolean): string[] {
  if (!names) throw badFile('the header has a quote that is not closed');
  const repeated = names.find((name, index) => isColumn(name) && names.indexOf(name) < index);
  if (repeated) throw badFile(`the header has two columns named "${repeated}"`);
  return names;
}

export async function* readCsv(
  head: string,
  chunks: AsyncIterable<string>,
  { isColumn = () => false }: ReadOptions,
): AsyncGenerator<Entry> {
  const { delimiter, headerLine, commasMayBeDecimal } = dialectOf(head, isColumn);
  const lines = linesOf(chunks);
  let header: string[] | undefined;
  let cellsSpanLines = false;
  // After broken quotes, a line from inside a cell can look like a row. It cannot hold a quoted cell, though.
  let brokenLine: number | undefined;
  try {
    for (let line = 1; line < headerLine; line++) await lines.next();
    for await (const { line, text } of csvRecords(lines, delimiter)) {
      const place = { line };
      const cells = text === undefined ? undefined : cellsOf(text, delimiter);
      if (cells?.every((cell) => cell === '')) continue;
      if (!header) {
        header = checkedHeader(cells, isColumn);
      } else if (text === undefined || !cells) {
        if (cellsSpanLines) brokenLine ??= line;
        yield { place, fault: badRow('has a quote that is not closed, or one inside a cell that is not doubled') };
      } else if (brokenLine && !text.replaceAll('""', '').includes('"')) {
        yield { place, fault: badRow(`may be part of the broken row on line ${brokenLine}`) };
      } else if (cells.length !== header.length) {
        yield { place, fault: badRow(`has ${cells.length} cells, but the header has ${header.length}`) };
      } else if (text.includes(UNDECODABLE)) {
        yield { place, fault: undecodableRow() };
      } else if (header.some((name, index) => name !== cells[index])) {
        brokenLine = undefined;
        cellsSpanLines ||= text.includes('\n');
        yield {
          place,
          row: Object.fromEntries(header.map((name, index) => [name, cells[index]])),
          commasMayBeDecimal,
          isUnescaped: true,
        };
      }
    }
  } finally {
    await lines.return();
  }
}
