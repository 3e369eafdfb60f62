// What one of SQLite's operations costs in a given query. Most take about the same time, but some take far longer.
import type { Database } from './database.js';
import { quoted, tokensOf } from './tokens.js';

/** A value of at most this many bytes adds nothing to an operation's cost. */
export const SHORT_VALUE = 256;

export interface Prices {
  operation: number;
  /** For each byte that a value may have, since an operation may copy or compare a whole value. */
  byte: number;
}

export const USUAL_PRICES: Prices = { operation: 1, byte: 1 / 128 };

/** These turn numbers into text, or work on a table of the query's own. */
const SLOW_OPCODES: Record<string, number> = {
  Concat: 50,
  Cast: 20,
  IdxInsert: 15,
  Found: 15,
  NotFound: 15,
  Insert: 10,
  Delete: 10,
};
/** A comparison that ignores case goes byte by byte. */
const SLOW_COLLATION = 4;
const MOST_OPCODES = 5000;

interface Instruction {
  opcode: string;
  /** Where it jumps to, if it ends a loop. */
  loopStart?: number;
  ignoresCase: boolean;
}

function programOf({ connection }: Database, sql: string): Instruction[] {
  const program: Instruction[] = [];
  const start = tokensOf(sql).find(({ key }) => key !== ';')?.start;
  for (const [address, opcode, , target, , operand] of connection.rows(`EXPLAIN ${sql.slice(start)}`)) {
    const endsLoop = /^(Goto|Prev|.*Next)$/.test(String(opcode)) && Number(target) < Number(address);
    const loopStart = endsLoop ? Number(target) : undefined;
    program.push({ opcode: String(opcode), loopStart, ignoresCase: String(operand).includes('NOCASE') });
    if (program.length === MOST_OPCODES) break;
  }
  return program;
}

/** The mean cost of an operation in the dearest of the innermost loops, where a query spends its time. */
function operationPrice(program: Instruction[]): number {
  let price = 1;
  let lastEnd = -1;
  for (const [end, { loopStart }] of program.entries()) {
    if (loopStart === undefined) continue;
    if (loopStart > lastEnd) {
      const body = program.slice(loopStart, end + 1);
      const total = body.reduce((sum, { opcode }) => sum + (SLOW_OPCODES[opcode] ?? 1), 0);
      price = Math.max(price, total / body.length);
    }
    lastEnd = end;
  }
  return price;
}

/** Whether the only long values are those of group_concat in a plain SELECT, which makes each once and then gives it out. */
function onlyGathers(database: Database, sql: string, reads: [table: string, column: string][]): boolean {
  const keys = tokensOf(sql).map(({ key }) => key);
  const count = (key: string): number => keys.filter((each) => each === key).length;
  const calls = keys.filter((key, at) => keys[at + 1] === '(' && /^[^\s(),=<>+*/|-]/.test(key));
  const isPlain = /^(group_concat|string_agg|count|sum|avg|min|max|length|in|and|or|on|using|where)$/;
  if (!/group_concat|string_agg/i.test(sql) || count('select') > 1 || count('over') > 0 || count('||') > 4)
    return false;
  if (!calls.every((call) => isPlain.test(call)) || keys.some((key) => key.length > SHORT_VALUE)) return false;
  const checks = reads.map(([table, column]) => {
    if (database.table(table)?.type !== 'table') return 'SELECT 1';
    const isLong = column ? `octet_length(${quoted(column)}) > ${SHORT_VALUE}` : 'false';
    return `SELECT 1 FROM ${quoted(table)} WHERE ${isLong} LIMIT 1`;
  });
  return [...new Set(checks)].every((check) => database.connection.cells(check).length === 0);
}

/** `sql` must be known to compile. */
export function pricesOf(database: Database, sql: string, reads: [table: string, column: string][]): Prices {
  const program = programOf(database, sql);
  const collation = program.some(({ ignoresCase }) => ignoresCase) ? SLOW_COLLATION : 1;
  const byte = onlyGathers(database, sql, reads) ? 0 : USUAL_PRICES.byte * collation;
  return { operation: operationPrice(program), byte };
}
