// What is wrong with a value, in words that say where, and what is wanted.
import { stringifyWithDigits } from '../../json-numbers.js';
import { isJsonObject, type JsonValue } from './keywords.js';

const NAMED_FAULTS = 3;
/** The search for faults ends at this many. */
export const COUNTED_FAULTS = 100;
const FAULT_CHARACTERS = 300;
const SHOWN_CHARACTERS = 60;
/** Of the values or types that a fault offers. */
export const MOST_OFFERS = 20;

export interface Fault {
  /** From the value that was checked to the part at fault. */
  path: (string | number)[];
  keyword: string;
  /** Each follows "must be", and any one would do. */
  wanted?: string[];
  /** What there is in place of the wanted. Without `wanted`, the whole fault. */
  found: string;
}

export const NEVER: Fault = { path: [], keyword: 'false', found: 'no value is allowed here' };

/** The faults of one value under one subschema. */
export class Faults {
  /** Only the first few are kept, so that memory does not grow with their number. */
  readonly first: Fault[] = [];
  count = 0;
  /** Shows that the subschema was not meant for this value: by its type, or by the constant that tags a union's member. */
  mismatch?: Fault;

  add(fault: Fault): void {
    this.count++;
    if (this.first.length < NAMED_FAULTS) this.first.push(fault);
  }

  /** Adds the faults of another subschema: on the same value, or on its part `key`. */
  include({ first, count, mismatch }: Faults, key?: string | number): void {
    if (count === 0) return;
    const placed = (fault: Fault): Fault => (key === undefined ? fault : { ...fault, path: [key, ...fault.path] });
    this.first.push(...first.slice(0, NAMED_FAULTS - this.first.length).map(placed));
    this.count = Math.min(this.count + count, COUNTED_FAULTS);
    const isTag = typeof key === 'string' && mismatch?.keyword === 'const' && mismatch.path.length === 0;
    if (mismatch && (key === undefined || isTag)) this.mismatch ??= placed(mismatch);
  }
}

const cut = (text: string): string => (text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text);

/** A value of the schema, which the model has to copy. */
export const spelt = (value: JsonValue): string => cut(stringifyWithDigits(value));

/** A value of the reply. It takes constant time. */
export function shown(value: JsonValue): string {
  if (Array.isArray(value)) return 'an array';
  if (isJsonObject(value)) return 'an object';
  return typeof value === 'string' ? JSON.stringify(cut(value)) : cut(String(value));
}

/** One fault that offers what each of these wants, if they are all about one place. */
function merged(faults: Fault[]): Fault | undefined {
  const [first] = faults;
  const isAlike = ({ path, wanted, found }: Fault): boolean =>
    wanted !== undefined &&
    found === first.found &&
    path.length === first.path.length &&
    path.every((key, index) => key === first.path[index]);
  if (!faults.every(isAlike)) return undefined;
  const wanted = [...new Set(faults.flatMap((fault) => fault.wanted ?? []))];
  return { ...first, wanted: wanted.slice(0, MOST_OFFERS + 1) };
}

/** The faults to tell of a value that fits none of a union's members: those of the member that it was meant for. */
export function faultsOfUnion(members: Faults[]): Faults {
  const possible = members.filter(({ mismatch }) => mismatch?.keyword !== 'false');
  const meant = possible.filter(({ mismatch }) => !mismatch);
  const mistagged = possible.filter(({ mismatch }) => mismatch?.path.length);
  const candidates = [meant, mistagged, possible].find(({ length }) => length > 0) ?? members;
  const nearest = candidates.reduce((best, member) => (member.count < best.count ? member : best));
  const rivals = candidates.filter(({ count, mismatch }) => mismatch ?? count === nearest.count);
  const fault = rivals.length > 1 ? merged(rivals.map(({ mismatch, first }) => mismatch ?? first[0])) : undefined;
  if (!fault) return nearest;
  const faults = new Faults();
  faults.add(fault);
  // Several constants no longer tag one member of an outer union.
  if (nearest.mismatch) faults.mismatch = { ...fault, keyword: 'enum' };
  return faults;
}

function offers(wanted: string[], room: number): string {
  let count = Math.min(wanted.length, MOST_OFFERS);
  while (count > 1 && wanted.slice(0, count).join(', ').length > room) count--;
  const listed = count < wanted.length ? [...wanted.slice(0, count), 'another value that the schema lists'] : wanted;
  return [listed.slice(0, -1).join(', '), listed.at(-1)].filter(Boolean).join(' or ');
}

function lineOf({ path, keyword, wanted, found }: Fault): string {
  const steps = path.map((key) => JSON.stringify(cut(String(key))).slice(1, -1));
  const pointer = steps.map((step) => step.replaceAll('~', '~0').replaceAll('/', '~1')).join('/');
  const place = `At /${pointer.slice(-FAULT_CHARACTERS)} (${keyword})`;
  return `${place}: ${wanted ? `must be ${offers(wanted, FAULT_CHARACTERS)}, not ${found}` : found}.`;
}

export function describeFaults({ first, count }: Faults): string {
  const more = count - first.length;
  const amount = count >= COUNTED_FAULTS ? 'many' : String(more);
  const rest = more === 1 ? 'There is 1 more fault.' : `There are ${amount} more faults.`;
  return [...first.map(lineOf), ...(more > 0 ? [rest] : [])].join('\n');
}
