import { type Child, h } from '../dom.js';

/** The part of JSON Schema that /openapi.json uses. */
export interface Schema {
  $ref?: string;
  title?: string;
  type?: string;
  description?: string;
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
  enum?: unknown[];
  const?: unknown;
  [keyword: string]: unknown;
}
export type Components = Record<string, Schema>;

const BOUNDS = {
  minimum: 'at least',
  exclusiveMinimum: 'above',
  maximum: 'at most',
  exclusiveMaximum: 'below',
  maxItems: 'length at most',
  maxLength: 'length at most',
  default: 'default',
};

const nameIn = (ref: string): string => ref.slice(ref.lastIndexOf('/') + 1);

function typeOf(schema: Schema): string {
  const choices = schema.anyOf ?? schema.oneOf;
  const values = 'const' in schema ? [schema.const] : schema.enum;
  if (schema.$ref) return nameIn(schema.$ref);
  if (values) return values.map((value) => JSON.stringify(value)).join(' | ');
  if (choices) return [...new Set(choices.map(typeOf))].join(' | ');
  if (!schema.items) return schema.title ?? schema.type ?? 'any';
  const item = typeOf(schema.items);
  return item.includes(' | ') ? `(${item})[]` : `${item}[]`;
}

function factsOf(schema: Schema, required: boolean): string {
  const bounds = Object.entries(BOUNDS)
    // Zod gives every integer the bounds of a safe one.
    .filter(([keyword]) => keyword in schema && Math.abs(Number(schema[keyword])) !== Number.MAX_SAFE_INTEGER)
    .map(([keyword, words]) => `${words} ${JSON.stringify(schema[keyword])}`);
  return [typeOf(schema), ...(required ? ['required'] : []), ...bounds].join(', ');
}

/** The fields of an object, of an array's items or of each alternative, as nested lists. */
export function renderFields(schema: Schema, components: Components): Child[] {
  if (schema.$ref) return renderFields(components[nameIn(schema.$ref)], components);
  if (schema.items) return renderFields(schema.items, components);
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices) {
    return choices.flatMap((choice) => {
      const fields = renderFields(choice, components);
      const name = choice.$ref ? nameIn(choice.$ref) : `{ ${Object.keys(choice.properties ?? {}).join(', ')} }`;
      return fields.length > 0 ? [h('details', {}, h('summary', {}, `as ${name}`), ...fields)] : [];
    });
  }
  const rows = Object.entries(schema.properties ?? {}).map(([name, field]) =>
    h(
      'li',
      {},
      h('code', {}, h('strong', {}, name)),
      h('span', { class: 'muted' }, ` ${factsOf(field, schema.required?.includes(name) ?? false)}. `),
      ...(field.description ?? '').split('`').map((text, index) => (index % 2 ? h('code', {}, text) : text)),
      ...renderFields(field, components),
    ),
  );
  return rows.length > 0 ? [h('ul', { class: 'fields' }, ...rows)] : [];
}
