// Where the template library would print a value otherwise than Python's Jinja, with which the models were trained.
import { Template } from '@huggingface/jinja';
import { replaceLiterals } from '../../../shared/json-numbers.js';

/** Encloses a number's digits while it goes through a template as a string. U+FDD1 is a noncharacter. */
const DIGITS = '\uFDD1';
const ENCLOSED = /"\uFDD1([-+.\w]+)\uFDD1"|\uFDD1([-+.\w]+)\uFDD1/g;

/** A JSON number, as Python prints it once it has read it. */
function pythonNumber(literal: string): string {
  if (/^-?\d+$/.test(literal)) return literal === '-0' ? '0' : literal;
  const value = Number(literal);
  if (!Number.isFinite(value)) return literal;
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  if (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e16) return value.toExponential().replace(/([-+])(\d)$/, '$10$2');
  return Number.isInteger(value) ? value.toFixed(1) : String(value);
}

/** `JSON.parse`, but a number such as 2.0 or a long integer stays as it is, for `withDigits` to put in place. */
export function parseForTemplate(json: string): unknown {
  const marked = replaceLiterals(json, (literal) => {
    if (/^[a-z]/.test(literal)) return literal;
    const printed = pythonNumber(literal);
    return printed === String(Number(literal)) ? literal : `"${DIGITS}${printed}${DIGITS}"`;
  });
  return JSON.parse(marked);
}

export const withDigits = (rendered: string): string => rendered.replace(ENCLOSED, '$1$2');

interface Node {
  type?: string;
  value?: unknown;
  filter?: Node;
  operand?: Node;
}

/** Replaces nodes of a syntax tree in place, the innermost first. */
function rewrite(node: unknown, replace: (node: Node) => Node): unknown {
  if (typeof node !== 'object' || node === null) return node;
  const fields = node as Record<string, unknown>;
  for (const key of Object.keys(fields)) fields[key] = rewrite(fields[key], replace);
  return replace(node);
}

const PYTHON_WORDS = new Map(Object.entries({ true: 'True', false: 'False', null: 'None' }));

/** Python's `repr` of the value that `json` spells. */
export const pythonRepr = (json: string): string =>
  replaceLiterals(json, (literal) => PYTHON_WORDS.get(literal) ?? literal).replace(/"(?:[^"\\]|\\.)*"/g, (quoted) =>
    quoted.includes("'") || quoted.includes(DIGITS) ? quoted : `'${quoted.slice(1, -1).replaceAll('\\"', '"')}'`,
  );

const STRING_FILTER = '{{ x | string if x is string or x is number or x is undefined else python_repr(x | tojson) }}';

/**
 * The library's `string` filter prints JSON where Python prints `True` and `['a']`, and it fails on `None`. It takes no
 * new filters, so each use is replaced. The template then needs `pythonRepr` as its variable `python_repr`.
 */
export function printAsPython(template: Template): void {
  rewrite(template.parsed, (node) => {
    const { type, filter, operand } = node;
    if (type !== 'FilterExpression' || filter?.value !== 'string' || !operand) return node;
    const [mended] = new Template(STRING_FILTER).parsed.body;
    return rewrite(mended, (part) => (part.type === 'Identifier' && part.value === 'x' ? operand : part)) as Node;
  });
}
