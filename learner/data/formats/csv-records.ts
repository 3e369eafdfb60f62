import { MAX_ROW_CHARACTERS } from '../entry.js';
import type { Line } from './lines.js';

export interface CsvRecord {
  line: number;
  /** Absent if the record's quotes do not pair up. */
  text?: string;
}

type Quoting = 'closed' | 'open' | 'broken';

/** The state of the quotes after one more line. A quote inside an unquoted cell, as in 5" disk, is just text. */
function quotingAfter(line: string, before: Quoting, delimiter: string): Quoting {
  let open = before === 'open';
  for (let at = line.indexOf('"'); at >= 0; at = line.indexOf('"', at + 1)) {
    if (open && line[at + 1] === '"') {
      at++;
      continue;
    }
    const step = open ? 1 : -1;
    let neighbour = at + step;
    while (line[neighbour] === ' ') neighbour += step;
    if ((line[neighbour] ?? delimiter) === delimiter) open = !open;
    else if (open) return 'broken';
  }
  return open ? 'open' : 'closed';
}

/**
 * Groups lines into records. One with broken quotes gives back all but its first line, where csv-parse left to itself
 * would stop, or take the rows that follow into the cell.
 */
export async function* csvRecords(lines: AsyncIterator<Line, void>, delimiter: string): AsyncGenerator<CsvRecord> {
  const givenBack: Line[] = [];
  const next = async (): Promise<Line | undefined> => givenBack.pop() ?? (await lines.next()).value ?? undefined;
  for (let first = await next(); first; first = await next()) {
    const more: Line[] = [];
    let { text } = first;
    let quoting = quotingAfter(text, 'closed', delimiter);
    while (quoting === 'open' && text.length <= MAX_ROW_CHARACTERS) {
      const line = await next();
      if (!line) break;
      more.push(line);
      text += `\n${line.text}`;
      quoting = quotingAfter(line.text, quoting, delimiter);
    }
    if (quoting !== 'closed') for (const line of more.reverse()) givenBack.push(line);
    yield { line: first.number, text: quoting === 'closed' ? text : undefined };
  }
}
