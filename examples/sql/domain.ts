// The kind of values that a column holds, and those of that kind which lie next to a bound.
// A copy must keep to the kind: among whole numbers, > 35 and >= 36 are the same.
import type { Connection } from './sqlite.js';
import { quoted } from './tokens.js';

export type Value = string | number;

export type Domain =
  | { kind: 'integer' | 'real'; least: number; most: number; isText: boolean }
  /** `example` shows how the column writes a date. */
  | { kind: 'date'; example: string }
  | { kind: 'text' };

const SAMPLED = 2000;
const NUMBER = /^-?\d+(\.\d+)?$/;
const DATE = /^\d{4}-\d\d(-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?Z?)?)?$/;
const DAY = 86_400_000;

/** The domain of an expression, of which only the bounds are known. */
export function domainOfBounds(bounds: Value[], numbers: 'integer' | 'real'): Domain {
  if (bounds.every((bound) => typeof bound === 'number' || NUMBER.test(bound)))
    return { kind: numbers, least: -Infinity, most: Infinity, isText: false };
  return bounds.every((bound) => DATE.test(String(bound)))
    ? { kind: 'date', example: String(bounds[0]) }
    : { kind: 'text' };
}

export function domainOfColumn(connection: Connection, table: string, column: string): Domain {
  const name = quoted(column);
  const rows = [
    ...connection.rows(`SELECT typeof(${name}), CAST(${name} AS TEXT) FROM ${quoted(table)}
      WHERE ${name} != '' AND octet_length(${name}) < 40 LIMIT ${SAMPLED}`),
  ];
  const texts = rows.map(([, text]) => String(text));
  if (texts.length === 0) return { kind: 'text' };
  if (texts.every((text) => DATE.test(text))) return { kind: 'date', example: texts[0] };
  const isText = rows.every(([type]) => type === 'text');
  if (isText && !texts.every((text) => NUMBER.test(text))) return { kind: 'text' };
  const numbers = texts.filter((text) => Number.isFinite(Number(text)));
  const isFlag = new Set(numbers).size === 2 && numbers.every((text) => text === '0' || text === '1');
  return {
    kind: numbers.some((text) => text.includes('.')) ? 'real' : 'integer',
    least: numbers.some((text) => text.startsWith('-')) ? -Infinity : 0,
    most: isFlag ? 1 : Infinity,
    isText,
  };
}

/** The first moment of the year, month, day or time that `bound` names, and the first after it. */
function periodOf(bound: string): number[] {
  if (!/^\d{4}$/.test(bound) && !DATE.test(bound)) return [];
  const text = bound.replace(' ', 'T').replace('Z', '');
  const start = new Date(`${text}${'0000-01-01T00:00:00'.slice(text.length)}Z`);
  const end = new Date(start);
  if (text.length === 4) end.setUTCFullYear(end.getUTCFullYear() + 1);
  else if (text.length === 7) end.setUTCMonth(end.getUTCMonth() + 1);
  else if (text.length === 10) end.setUTCDate(end.getUTCDate() + 1);
  return [start.getTime(), end.getTime()].filter(Number.isFinite);
}

function datesNear(bound: string, example: string): string[] {
  const digits = example.replace('Z', '').slice(0, 19);
  const step = digits.length <= 10 ? DAY : digits.length === 16 ? 60_000 : 1000;
  const ending = example.slice(digits.length).replace(/\d/g, '0');
  const [start, end] = periodOf(bound);
  if (start === undefined) return [];
  const times = [start, start - step, Math.max(end, start + step), Math.max(end - step, start)];
  return times.map((time) => new Date(time).toISOString().slice(0, digits.length).replace('T', example[10]) + ending);
}

/** The bound itself, if the domain has it, and the nearest value on each side. */
export function valuesNear(domain: Domain, bound: Value): Value[] {
  if (domain.kind === 'date') return datesNear(String(bound), domain.example);
  if (domain.kind === 'text') return typeof bound === 'string' ? [bound, `${bound}a`] : [];
  const number = Number(bound);
  if (bound === '' || !Number.isFinite(number)) return [];
  const gap = Math.max(1e-6, Math.abs(number) * 1e-12);
  const near =
    domain.kind === 'real'
      ? [number, number - gap, number + gap]
      : [Math.round(number), Math.ceil(number) - 1, Math.floor(number) + 1];
  const possible = near.filter(
    (value) => (value >= domain.least || number < 0) && (value <= domain.most || number > 1),
  );
  return domain.isText ? possible.map(String) : possible;
}
