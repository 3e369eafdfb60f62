// SQLite reads "x" as a string if no column is called x. Spider's queries need that, but it hides a misspelt column.
import { LONGEST_QUERY } from './sandbox.js';
import { isIdentifier, openingOf, type Token, tokensOf } from './tokens.js';

const COMPARES = /^(==?|!=|<>|[<>]=?|like|glob|match|is|between)$/;
const BEFORE_A_VALUE = /^(then|else|escape|->>?)$/;
const NO_FUNCTION = /^(select|distinct|where|and|or|not|on|by|having|when|from|join|as|over|using|exists)$/;
/** A format, a date or a separator does not look like this. */
const LIKE_A_COLUMN = /^(?!now$)[\p{L}_]([\p{L}\p{N}_ ]*[\p{L}\p{N}_])?$/iu;

function endsBetween(tokens: Token[], and: number): boolean {
  const earlier = tokens.slice(0, and).filter(({ depth }) => depth === tokens[and].depth);
  return earlier.findLast(({ key }) => key === 'and' || key === 'between')?.key === 'between';
}

/** Whether a query would have a value, and not a column, in the place that begins at `at`. */
function followsOperator(tokens: Token[], at: number): boolean {
  const before = tokens[at - 1]?.key ?? '';
  if (COMPARES.test(before) || BEFORE_A_VALUE.test(before)) return true;
  if (before === 'not') return tokens[at - 2]?.key === 'is';
  if (before === 'and') return endsBetween(tokens, at - 1);
  return before === '||' && followsOperator(tokens, at - 2);
}

function mayBeString(tokens: Token[], at: number): boolean {
  if (followsOperator(tokens, at)) return true;
  const before = tokens[at - 1]?.key;
  const after = tokens[at + 1]?.key ?? '';
  if (before === 'when' && after === 'then') return true;
  // As in "texas" = state, and "texas" IN (SELECT ...).
  const other = tokens[at + 2];
  if (/^(==?|!=|<>)$/.test(after)) return other?.kind === 'word' && other.key !== 'null';
  if (after === 'in') return tokens[at + 3]?.key === 'select';
  const isOdd = !LIKE_A_COLUMN.test(tokens[at].value);
  if (before === '||' || after === '||') return isOdd;

  const opening = openingOf(tokens, at);
  if (opening < 1 || /^(select|with)$/.test(tokens[opening + 1].key)) return false;
  const caller = tokens[opening - 1];
  if (caller.key === 'in' || caller.key === 'values' || followsOperator(tokens, opening)) return true;
  if (!isIdentifier(caller) || NO_FUNCTION.test(caller.key)) return false;
  if (/^(count|sum|total|avg|min|max)$/.test(caller.key)) return false;
  return isOdd || before === ',' || followsOperator(tokens, opening - 1);
}

/** Puts backticks, which never make a string, round each double-quoted name that stands where a column belongs. */
export function withStrictNames(sql: string): string {
  if (sql.length > LONGEST_QUERY) return sql;
  const tokens = tokensOf(sql);
  const names = tokens.filter(({ text, kind }, at) => kind === 'name' && text[0] === '"' && !mayBeString(tokens, at));
  return names.reduceRight(
    (text, { start, end, value }) => `${text.slice(0, start)}\`${value.replaceAll('`', '``')}\`${text.slice(end)}`,
    sql,
  );
}
