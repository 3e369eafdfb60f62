import { HEAD_CHARACTERS } from './stream-head.js';

export interface Dialect {
  delimiter: string;
  headerLine: number;
  /** Spreadsheets that separate cells with semicolons write one half as 0,5. */
  commasMayBeDecimal: boolean;
}

const DELIMITERS = [',', '\t', ';', '|'];
const HEADER_WITHIN = 20;
/** A cell such as 0.5. Three decimals prove nothing: 1.234 may be a grouped thousand. */
const DECIMAL_POINT = /(?:^|;)"?-?\d+\.(?:\d{1,2}|\d{4,})"?(?:;|$)/m;

const DECIMAL_COMMA = /(?:^|;)"?-?[\d.]+,\d+"?(?:;|$)/m;

/** Judged by the header alone, since the cells below are full of commas, semicolons and bars of their own. */
export function dialectOf(head: string, isColumn: (name: string) => boolean): Dialect {
  const lines = head.split('\n', HEADER_WITHIN).map((line) => line.replace(/^\ufeff+/, ''));
  const declared = /^"?sep=(.)"?[\s,;]*$/i.exec(lines[0])?.[1];
  if (declared) lines[0] = '';

  const readings = lines.flatMap((line, index) =>
    (declared ? [declared] : DELIMITERS)
      .map((delimiter) => {
        const names = line.split(delimiter).map((name) => name.replaceAll('"', '').trim());
        const cells = names.filter(Boolean).length;
        return { delimiter, headerLine: index + 1, known: names.filter(isColumn).length, cells };
      })
      .sort((a, b) => b.known - a.known || b.cells - a.cells)
      .slice(0, 1),
  );
  const { delimiter, headerLine } =
    readings.find(({ known, cells }) => known > 0 && cells > 1) ??
    readings.find(({ cells }) => cells > 0) ??
    readings[0];
  const mayHoldCommas = head.length >= HEAD_CHARACTERS || DECIMAL_COMMA.test(head);
  return { delimiter, headerLine, commasMayBeDecimal: delimiter === ';' && mayHoldCommas && !DECIMAL_POINT.test(head) };
}
