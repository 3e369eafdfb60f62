import type { SchemaTree } from 'hyparquet';
import { exactInteger } from '../../../shared/json-numbers.js';
import { isRow } from '../../../shared/rows/row.js';
import { decimalText, shortestFloat } from './exact-numbers.js';

type Convert = (value: unknown) => unknown;

function plainInteger(value: unknown, asValue: boolean): unknown {
  if (typeof value !== 'bigint') return value;
  return asValue || Number.isSafeInteger(Number(value)) ? exactInteger(value) : String(value);
}

function converter({ element, children }: SchemaTree, asValues: boolean): Convert {
  if (element.converted_type === 'LIST') {
    const [repeated] = children;
    return exactNumbers(repeated.children.length === 1 ? repeated.children[0] : repeated, asValues);
  }
  if (children.length > 0) {
    const fields = children.map((child) => [child.element.name, exactNumbers(child, asValues)] as const);
    return (value) => {
      if (isRow(value)) for (const [name, convert] of fields) if (name in value) value[name] = convert(value[name]);
      return value;
    };
  }
  if (element.converted_type === 'DECIMAL' && element.type !== 'BYTE_ARRAY') {
    // With this mark hyparquet would round the value to a double.
    delete element.converted_type;
    return (value) => decimalText(value, element.scale ?? 0);
  }
  return element.type === 'FLOAT' ? shortestFloat : (value) => plainInteger(value, asValues);
}

/** Gives a function that makes the numbers in a row what a JSON file would hold. Edits the schema: call it first. */
export function exactNumbers(schema: SchemaTree, asValues = false): Convert {
  const convert = converter(schema, asValues);
  const apply: Convert = (value) => {
    if (value === null || value === undefined) return null;
    return Array.isArray(value) ? value.map(apply) : convert(value);
  };
  return apply;
}
