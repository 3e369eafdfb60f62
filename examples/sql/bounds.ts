// Tells > from >=, and a bound from one that is slightly off, though the database has no row between the two.
import { type Comparison, comparisonsIn } from './comparisons.js';
import type { Database } from './database.js';
import { type Domain, domainOfBounds, domainOfColumn, type Value, valuesNear } from './domain.js';
import { FULL_TANK, type Result, runQuery, type Tank } from './sandbox.js';
import { type Column, named, type Table } from './schema.js';
import { isIdentifier, literal, quoted, type Token, tokensOf } from './tokens.js';

export interface Place {
  table: Table;
  column: Column;
}

/** The stored columns that some queries read. */
export function placesRead(database: Database, reads: Result['reads']): Place[] {
  const places = new Map<Column, Place>();
  for (const [tableName, columnName] of reads) {
    const table = database.table(tableName);
    const column = table?.type === 'table' && named(table.columns, columnName);
    if (column) places.set(column, { table, column });
  }
  return [...places.values()];
}

/** A comparison with a constant cuts the values of its subject in two. */
interface Cut {
  subject: Token[];
  bound: Value;
  /** The side that the bound itself is on. */
  boundIs: 'below' | 'above';
}

const sqlOf = (value: Value): string => (typeof value === 'number' ? String(value) : literal(value));

/** The same for two spellings of an expression. */
function subjectKey(subject: Token[]): string {
  const key = subject.map(({ value }) => value.toLowerCase()).join(' ');
  return key.replace(/count \( (?!distinct)[^()]*\)/g, 'count');
}

function isAbove(value: Value, { bound, boundIs }: Cut): boolean {
  const limit = typeof value === 'number' ? Number(bound) : String(bound);
  return value === limit ? boundIs === 'above' : value > limit;
}

/** The bounds in a gold query and in an answer to it. */
export class Bounds {
  private readonly cuts: Cut[][];
  /** Both queries, spelt as the keys of subjects are. */
  private readonly spelling: string;
  /** Comparisons of two things that both depend on the data. */
  private readonly open: Comparison[] = [];
  private readonly domains = new Map<Column, Domain>();
  private readonly tank: Tank = { fuel: FULL_TANK / 20 };

  constructor(
    private readonly database: Database,
    private readonly places: Place[],
    queries: [gold: string, answer: string],
  ) {
    this.spelling = ` ${subjectKey(queries.flatMap(tokensOf))} `;
    this.cuts = queries.map((sql) => comparisonsIn(sql).flatMap((comparison) => this.cutOf(comparison)));
  }

  /** Scripts, each of which puts every row on a bound or next to it. Every row, since any may be the one that the other conditions keep. */
  probes(): string[] {
    const update = ({ table, column }: Place, value: string): string => {
      const name = quoted(column.name);
      return `UPDATE OR IGNORE ${quoted(table.name)} SET ${name} = ${value} WHERE ${name} IS NOT NULL;`;
    };
    const atBounds = this.cuts
      .flat()
      .flatMap(({ subject, bound }) =>
        this.freePlacesIn(subject).flatMap((place) =>
          valuesNear(this.domainOf(place), bound).map((value) => update(place, sqlOf(value))),
        ),
      );
    const atEquality = this.open.flatMap(({ lower, upper }) => {
      const places = this.freePlacesIn([...lower, ...upper]);
      const alike = places.filter((place) => this.domainOf(place).kind === this.domainOf(places[0]).kind);
      if (alike.length === 0) return [];
      const [{ table, column }] = alike;
      const [value] = this.database.connection.cells(`SELECT min(${quoted(column.name)}) FROM ${quoted(table.name)}`);
      // The mean of equal fractions may differ from them in its last digit.
      const exact = typeof value === 'number' ? Math.ceil(value) : value;
      return exact === null ? [] : alike.map((place) => update(place, sqlOf(exact))).join('');
    });
    return [...new Set([...atEquality, ...atBounds])];
  }

  /** Whether both queries cut one expression, and each cuts it somewhere that the other does not.
   * This also judges what no probe can set, such as a count, a key or a generated column.
   * A CHECK may rule out all that lies between two cuts, so `unchecked` leaves such columns to the probes. */
  conflict(scope: 'unchecked' | 'all'): boolean {
    const subjects = new Map(this.cuts[0].map(({ subject }) => [subjectKey(subject), subject]));
    return [...subjects].some(([key, subject]) => {
      const isColumn = subject.length === 1;
      if (scope === 'unchecked' && isColumn && this.freePlacesIn(subject).some(({ table }) => table.hasCheck))
        return false;
      const own = this.cuts.map((cuts) => cuts.filter((cut) => subjectKey(cut.subject) === key));
      const bounds = own.flat().map(({ bound }) => bound);
      const domains = this.placesIn(subject).map((place) => this.domainOf(place));
      const isReal = /\b(avg|real|julianday)\b|\d\.\d/.test(key) || domains.some(({ kind }) => kind === 'real');
      const isWhole = /^(count|length|strftime)\b[^/*]*$|as (int|integer) \)$/.test(key);
      const ofColumn = isColumn || /^(min|max) \( [^()]* \)$/.test(key) ? domains[0] : undefined;
      const domain = ofColumn ?? domainOfBounds(bounds, isReal && !isWhole ? 'real' : 'integer');
      const isNumeric = domain.kind === 'integer' || domain.kind === 'real';
      const values = bounds
        .flatMap((bound) => valuesNear(domain, bound))
        .map((each) => (isNumeric ? Number(each) : each));
      // "> 5 OR = 5" cuts where ">= 5" does.
      const equalities = values.flatMap((value) =>
        ['=', '!=', '<>'].map((sign) => ` ${key} ${sign} ${value} `.toLowerCase()),
      );
      if (equalities.some((equality) => this.spelling.includes(equality))) return false;
      const [gold, answer] = own.map((cuts) => cuts.map((cut) => values.map((value) => isAbove(value, cut)).join()));
      return gold.some((cut) => !answer.includes(cut)) && answer.some((cut) => !gold.includes(cut));
    });
  }

  private cutOf(comparison: Comparison): Cut[] {
    const { lower, upper, isStrict } = comparison;
    const least = this.constantOf(lower);
    const most = this.constantOf(upper);
    if (least === undefined && most === undefined) this.open.push(comparison);
    if (least !== undefined && most === undefined)
      return [{ subject: upper, bound: least, boundIs: isStrict ? 'below' : 'above' }];
    if (most !== undefined && least === undefined)
      return [{ subject: lower, bound: most, boundIs: isStrict ? 'above' : 'below' }];
    return [];
  }

  /** The value of an operand that does not depend on the data, such as -5 or date('now', '-1 year'). */
  private constantOf(operand: Token[]): Value | undefined {
    const isQuery = operand.some(({ key }) => /^(select|count|over)$/.test(key));
    if (operand.length === 0 || isQuery || this.placesIn(operand).length > 0) return undefined;
    const result = runQuery(this.database, `SELECT ${operand.map(({ text }) => text).join(' ')}`, this.tank);
    const value = 'reason' in result ? undefined : result.rows[0]?.[0];
    return value === null || String(value).length > 200 ? undefined : value;
  }

  private placesIn(tokens: Token[]): Place[] {
    const names = tokens.filter((token, at) => isIdentifier(token) && tokens[at + 1]?.key !== '(');
    const sought = new Set(names.map(({ value }) => value.toLowerCase()));
    return this.places.filter(({ column }) => sought.has(column.name.toLowerCase()));
  }

  private freePlacesIn(tokens: Token[]): Place[] {
    return this.placesIn(tokens).filter(({ table, column }) => this.database.isFree(table, column));
  }

  private domainOf({ table, column }: Place): Domain {
    const domain = this.domains.get(column) ?? domainOfColumn(this.database.connection, table.name, column.name);
    this.domains.set(column, domain);
    return domain;
  }
}
