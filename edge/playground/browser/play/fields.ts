// A form for any JSON object, with a field for each property of its schema.
import { ApiError } from '../api.js';
import { h } from '../dom.js';
import type { Schema } from '../render/schema.js';

export type Values = Record<string, unknown>;
type Control = HTMLInputElement | HTMLTextAreaElement;

const typesOf = (schema: Schema): unknown[] => schema.anyOf?.flatMap(typesOf) ?? [schema.type].flat();

/** How a field is typed in. A property without a schema goes by its value. */
function kindOf(schema: Schema, value: unknown): 'text' | 'number' | 'boolean' | 'json' {
  const types = typesOf(schema).map(
    (type) => type ?? (schema.anyOf || Object.keys(schema).length > 0 ? 'any' : typeof value),
  );
  if (typeof value === 'object' && value !== null) return 'json';
  if (types.includes('string')) return 'text';
  if (types.includes('object') || types.includes('array')) return 'json';
  if (types.includes('integer') || types.includes('number')) return 'number';
  return types.includes('boolean') ? 'boolean' : 'json';
}

export function parsedJson(text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new ApiError({ code: 'invalid_json', message: `${name} is not JSON: ${(error as Error).message}` });
  }
}

function controlFor(kind: ReturnType<typeof kindOf>, schema: Schema, value: unknown): Control {
  if (kind === 'boolean')
    return Object.assign(h('input', { type: 'checkbox' }), { checked: Boolean(value ?? schema.default) });
  const text = value === undefined || value === null ? '' : kind === 'json' ? JSON.stringify(value) : String(value);
  const placeholder = schema.default === undefined ? '' : String(schema.default);
  if (kind === 'number') return h('input', { type: 'number', step: 'any', value: text, placeholder });
  const rows = Math.min(12, Math.max(text.split('\n').length, Math.ceil(text.length / 40), 1));
  return h('textarea', { rows, placeholder }, text);
}

/** Fills `parent`, and gives the function that reads the object back. An empty field is left out of it. */
export function renderFields(parent: HTMLElement, schema: Schema, { env, ...values }: Values): () => Values {
  const names = [...new Set([...Object.keys(schema.properties ?? {}), ...Object.keys(values)])].filter(
    (name) => name !== 'env',
  );
  const fields = names.map((name) => {
    const own = schema.properties?.[name] ?? {};
    const kind = kindOf(own, values[name]);
    const control = controlFor(kind, own, values[name]);
    Object.assign(control, { title: own.description ?? '', ariaLabel: name });
    const label = kind === 'boolean' ? h('label', { class: 'check' }, control, name) : h('label', {}, name, control);
    const read = (): unknown => {
      if ('checked' in control && kind === 'boolean')
        return control.checked || (name in values || own.default ? false : undefined);
      if (control.value === '') return values[name] === '' || values[name] === null ? values[name] : undefined;
      if (kind === 'text') return control.value === String(values[name]) ? values[name] : control.value;
      return kind === 'number' ? Number(control.value) : parsedJson(control.value, name);
    };
    return { name, label, read };
  });
  parent.replaceChildren(...fields.map(({ label }) => label));
  return () => ({ env, ...Object.fromEntries(fields.map(({ name, read }) => [name, read()])) });
}
