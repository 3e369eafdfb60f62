import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { describePlace } from '../entry.js';
import { columnTest } from '../../../shared/rows/row-problem.js';
import { readBytes } from './detect.js';
import { parseExactJson } from '../../../shared/rows/exact-json.js';

/** Each row, or "place: fault". */
async function read(content: string | Buffer, { name = '', chunk = 1 << 16, encoding = 'utf-8' } = {}) {
  const bytes = Buffer.from(content);
  const chunks = Array.from({ length: Math.ceil(bytes.length / chunk) }, (_, i) =>
    bytes.subarray(i * chunk, (i + 1) * chunk),
  );
  const results: unknown[] = [];
  for await (const entry of readBytes(Readable.from(chunks), { name }, { encoding, isColumn: columnTest({}) })) {
    results.push('row' in entry ? entry.row : `${describePlace(entry.place)}: ${entry.fault.message}`);
  }
  return results;
}

const fault = (pattern: RegExp): unknown => expect.stringMatching(pattern);

const ROWS = [
  { answer: '(1, 2)', response: 'Café, "é" 😀 \ufffd;\n\nso \\boxed{(1,2)} ]' },
  { answer: '|x|', response: 'a\u2028b\\' },
];
const table = (delimiter: string, rows: Record<string, string>[] = ROWS): string =>
  [['answer', 'response'], ...rows.map((row) => [row.answer, row.response].map((c) => `"${c.replaceAll('"', '""')}"`))]
    .map((cells) => `${cells.join(delimiter)}\n`)
    .join('');
const FORMS = {
  lines: ROWS.map((row) => `${JSON.stringify(row)}\n\n`).join(''),
  array: JSON.stringify(ROWS),
  'indented array': JSON.stringify(ROWS, null, 2),
  'indented objects': ROWS.map((row) => JSON.stringify(row, null, 2)).join('\n'),
  'request body': JSON.stringify({ items: ROWS }),
  commas: table(','),
  tabs: table('\t'),
  semicolons: table(';'),
  'declared separator': `sep=:\n${table(':')}`,
  'table under a title': `Run 7, step 200\n\n${table(',')},\n`,
};
const SAVED: Record<string, (text: string) => Buffer> = {
  clean: (text) => Buffer.from(text),
  'BOM and CRLF': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`),
  CR: (text) => Buffer.from(text.replaceAll('\n', '\r')),
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE without a mark': (text) => Buffer.from(text, 'utf16le').swap16(),
  gzip: (text) => gzipSync(text),
};

describe.each(Object.entries(FORMS))('%s', (_form, text) => {
  it.each(Object.entries(SAVED))('reads the same when saved as %s, in chunks of any size', async (_saved, save) => {
    for (const chunk of [1, 7, 4096]) expect(await read(save(text), { chunk })).toEqual(ROWS);
  });
});

it('reads back any cells', async () => {
  const cell = fc.string({ unit: fc.constantFrom(...'a", ;\t\n\\{}[]é') });
  const rows = fc.array(fc.record({ answer: cell.map((text) => `x${text}`), response: cell }), { minLength: 1 });
  const property = fc.asyncProperty(rows, fc.integer({ min: 1, max: 40 }), async (given, chunk) => {
    for (const text of [table(',', given), table('\t', given), JSON.stringify(given, null, 1)]) {
      expect(await read(text, { chunk })).toEqual(given);
    }
  });
  await fc.assert(property, { seed: 1 });
});

it('keeps the digits of JSON numbers and leaves strings alone', () => {
  const json = String.raw`[12345678901234567890, 0.10, 1e21, 7, 2.0, -0.5, NaN, "\\", "\" 0.10 NaN", true]`;
  const exact = ['12345678901234567890', '0.10', '1E21', 7, 2, -0.5, null, '\\', '" 0.10 NaN', true];
  expect(parseExactJson(json)).toEqual(exact);
});

describe('a bad row is named and the rest are read', () => {
  it('in JSON Lines, even if it is the first', async () => {
    expect(await read('{"a": "cut\n{"a": 1}\n\n5\n{"a": 2}')).toEqual([
      fault(/^line 1: is not valid JSON/),
      { a: 1 },
      'line 4: is not a JSON object',
      { a: 2 },
    ]);
  });

  it('in an array', async () => {
    expect(await read('[{"a": 1},\n{"a": oops},\nnull, {"a": 2}]')).toEqual([
      { a: 1 },
      fault(/^line 2, row 2: is not valid JSON/),
      'line 3, row 3: is not a JSON object',
      { a: 2 },
    ]);
  });

  it('in a table, where an open quote must not take in the next row', async () => {
    expect(await read('answer,response\n1,"open\n2,"b"\n3,c,extra\n4,5" disk\n')).toEqual([
      fault(/^line 2: has a quote that is not closed/),
      { answer: '2', response: 'b' },
      'line 4: has 3 cells, but the header has 2',
      { answer: '4', response: '5" disk' },
    ]);
  });

  it('in a table, where the rest of a broken cell must not pass for a row', async () => {
    expect(await read('answer,response\n1,"a\nb"\n2,"say "hi"\nThus, we get\n3,"c"\n')).toEqual([
      { answer: '1', response: 'a\nb' },
      fault(/^line 4: has a quote/),
      'line 5: may be part of the broken row on line 4',
      { answer: '3', response: 'c' },
    ]);
  });

  it('where it is in a code page, which can be named', async () => {
    const bytes = Buffer.from('answer,response\n1,caf\xe9 \x80\n2,b\n', 'latin1');
    expect(await read(bytes)).toEqual([fault(/^line 2: .*not UTF-8/), { answer: '2', response: 'b' }]);
    expect((await read(bytes, { encoding: 'windows-1252' }))[0]).toEqual({ answer: '1', response: 'café €' });
  });
});

it.each([
  ['[{"a": 1},\n{"a": ', '', /starts on line 2 is never closed/],
  ['[{"a": 1}', '', /no closing/],
  ['answer,answer\n1,2', '', /two columns named "answer"/],
  ['PK\x03\x04', '', /workbook/],
  ['version https://git-lfs.github.com/spec/v1', 'a.parquet', /not Parquet/],
  ['PAR1 and no more', '', /damaged Parquet/],
  [Buffer.from('\ufeffab', 'utf16le').subarray(0, 5), '', /not utf-16le/],
])('refuses %j', async (content, name, message) => {
  await expect(read(content, { name })).rejects.toThrow(message);
});

it('gives rows before the stream has ended', async () => {
  for (const [start, row] of [
    ['', '{"answer": 1}\n'],
    ['[', '{"answer": 1},'],
    ['answer,response\n', '1,a\n'],
  ]) {
    const endless = (function* () {
      yield Buffer.from(start);
      for (;;) yield Buffer.from(row.repeat(1000));
    })();
    const entries = readBytes(Readable.from(endless), { name: '' }, {});
    expect((await entries.next()).value).toHaveProperty('row.answer');
    await entries.return(undefined);
  }
});
