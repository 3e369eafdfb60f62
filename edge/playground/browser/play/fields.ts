// A form for any JSON object, with a field for each property of its schema.
import { ApiError } from '../api.js';
import { h, textIn } from '../dom.js';
import type { Schema } from '../render/schema.js';

export type Values = Record<string, unknown>;
/** What has been typed over an object's values, by field. It need not be valid yet. */
export type Edits = Record<string, string | boolean>;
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

export function wholeNumberIn(id: string, name: string, least: number): number {
  const value = textIn(id) === '' ? NaN : Number(textIn(id));
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw new ApiError({ code: 'invalid_field', message: `${name} must be a whole number, ${least} or more` });
}

function controlFor(kind: ReturnType<typeof kindOf>, schema: Schema, value: unknown): Control {
  if (kind === 'boolean') {
    const given = value ?? schema.default;
    // Left out, it need not mean false.
    return Object.assign(h('input', { type: 'checkbox' }), {
      checked: Boolean(given),
      indeterminate: given === undefined,
    });
  }
  const text = value === undefined || value === null ? '' : kind === 'json' ? JSON.stringify(value) : String(value);
  const placeholder = schema.default === undefined ? '' : String(schema.default);
  if (kind === 'number') return h('input', { type: 'number', step: 'any', value: text, placeholder });
  const rows = Math.min(12, Math.max(text.split('\n').length, Math.ceil(text.length / 40), 1));
  return h('textarea', { rows, placeholder }, text);
}

/** Fills `parent`, records typing in `edits`, and gives the function that reads the object back, without empty fields. */
export function renderFields(
  parent: HTMLElement,
  schema: Schema,
  { env, ...values }: Values,
  edits: Edits,
): () => Values {
  const names = [...new Set([...Object.keys(schema.properties ?? {}), ...Object.keys(values)])].filter(
    (name) => name !== 'env',
  );
  const fields = names.map((name) => {
    const own = schema.properties?.[name] ?? {};
    const kind = kindOf(own, values[name]);
    const control = controlFor(kind, own, values[name]);
    Object.assign(control, { title: own.description ?? '', ariaLabel: name });
    const property = kind === 'boolean' ? 'checked' : 'value';
    if (Object.hasOwn(edits, name)) Object.assign(control, { [property]: edits[name], indeterminate: false });
    control.oninput = () => {
      edits[name] = (control as HTMLInputElement)[property];
    };
    const label = kind === 'boolean' ? h('label', { class: 'check' }, control, name) : h('label', {}, name, control);
    const read = (): unknown => {
      if ('checked' in control && kind === 'boolean')
        return name in values || Object.hasOwn(edits, name) ? control.checked : undefined;
      if (control.value === '') return values[name] === '' || values[name] === null ? values[name] : undefined;
      if (kind === 'text' && control.value === String(values[name])) return values[name];
      // A field may take text or an object, as an answer that is words or a whole message does.
      const isObject = typesOf(own).includes('object') && control.value.trimStart().startsWith('{');
      const takesText = kind === 'text' || (typesOf(own).includes('string') && typesOf(own).includes('object'));
      if (takesText && (!isObject || typeof values[name] === 'string')) return control.value;
      return kind === 'number' ? Number(control.value) : parsedJson(control.value, name);
    };
    return { name, label, read };
  });
  parent.replaceChildren(...fields.map(({ label }) => label));
  return () =>
    Object.fromEntries(fields.map(({ name, read }) => [name, read()]).filter(([, value]) => value !== undefined));
}
