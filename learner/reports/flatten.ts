import type { MetricRow } from '../runs/store/metrics.js';

const isTable = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** The values of nested tables under dotted keys, as `--set` takes them. */
export function flatten(table: object, prefix = ''): [key: string, value: unknown][] {
  return Object.entries(table).flatMap(([key, value]): [string, unknown][] => {
    if (isTable(value)) return flatten(value, `${prefix}${key}.`);
    return value === undefined ? [] : [[prefix + key, value]];
  });
}

/** The keys on which some of `tables` differ, each with every table's value as JSON. */
export function differences(tables: readonly object[]): [key: string, values: string[]][] {
  const flat = tables.map((table) => new Map(flatten(table)));
  const keys = new Set(flat.flatMap((values) => [...values.keys()]));
  return [...keys]
    .map((key): [string, string[]] => [key, flat.map((values) => JSON.stringify(values.get(key)) ?? 'unset')])
    .filter(([, values]) => new Set(values).size > 1);
}

/** A row's figures, one number each. Attempts count from 1, as in `attemptSuccess.2`. */
export function figuresOf(row: MetricRow): [name: string, value: number | null][] {
  const { kind, step, ...figures } = row;
  return flatten(figures)
    .filter(([name]) => !/(^|\.)(byProblem|labelledBy)$/.test(name))
    .flatMap(([name, value]): [string, unknown][] => {
      if (!Array.isArray(value)) return [[name, value]];
      const part = (index: number): string | number => (name.endsWith('Interval') ? ['low', 'high'][index] : index + 1);
      return value.map((item, index) => [`${name}.${part(index)}`, item]);
    })
    .map(([name, value]) => [name, typeof value === 'number' ? value : null]);
}
