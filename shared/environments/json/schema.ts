// A problem's JSON Schema, checked and linked into a graph. Nothing outside the schema is ever fetched.
import { z } from 'zod';
import { brokenProblem } from '../../errors.js';
import { parseWithBigInts, stringifyWithDigits } from '../../json-numbers.js';
import {
  isJsonObject,
  type JsonObject,
  type JsonValue,
  type Keywords,
  keywordsOf,
  SEVERAL,
  SINGLE,
} from './keywords.js';
import { Patterns } from './patterns.js';

const DRAFT = /^https?:\/\/json-schema\.org\/(?:(?<old>draft-0[467])\/|draft\/(?:2019-09|2020-12)\/)?schema#?$/;
const MAX_CHARACTERS = 200_000;
const MAX_SUBSCHEMAS = 10_000;
const MAX_ADDRESS_CHARACTERS = 500;
const NO_ADDRESS = 'verk://schema/';

/** A part of the schema with an address of its own, in which `#` means that part. */
export interface Resource {
  address: string;
  source: JsonValue;
  anchors: Map<string, Subschema>;
  /** `$recursiveAnchor` is the one with the empty name. */
  dynamicAnchors: Map<string, Subschema>;
}

export interface Subschema {
  /** True for the schema `false`, and for `{"not": {}}`, as zod writes it. */
  isNever: boolean;
  keywords: Keywords;
  single: Partial<Record<(typeof SINGLE)[number], Subschema>>;
  /** By name, or by a list's index as text. */
  several: Partial<Record<(typeof SEVERAL)[number], Map<string, Subschema>>>;
  /** `dynamicAnchor` is set if an enclosing resource may supply another target. */
  references: { target: Subschema; dynamicAnchor?: string }[];
  resource: Resource;
  place: string[];
}

export interface Schema {
  root: Subschema;
  /** The number of subschemas. */
  size: number;
  patterns: Patterns;
  /** Pydantic reads patterns and times in its own way. Its schemas have a `title` and no `$schema`. */
  isPydantic: boolean;
  hasUnevaluated: boolean;
}

const faultAt = (place: string[], keyword: string, what: string): Error =>
  brokenProblem(`${z.core.toDotPath([...place, keyword]).slice(0, 300)}: ${what}`);

function decoded(fragment: string): string {
  try {
    return decodeURIComponent(fragment);
  } catch {
    return fragment;
  }
}

/** The address that `reference` names from within `base`, and its fragment. */
function locate(reference: string, base: string): { address?: string; fragment: string } {
  const [relative, ...fragments] = reference.split('#');
  const fragment = decoded(fragments.join('#'));
  if (relative === '') return { address: base, fragment };
  const address = URL.canParse(relative, base) ? new URL(relative, base).href : undefined;
  return { address: address && address.length <= MAX_ADDRESS_CHARACTERS ? address : undefined, fragment };
}

class Linker {
  readonly all: Subschema[] = [];
  private readonly bySource = new Map<JsonValue, Subschema>();
  private readonly resources = new Map<string, Resource>();

  /** In the old drafts, a `$ref` hides the keywords beside it. */
  constructor(private readonly oldDraft: string | undefined) {}

  link(source: JsonObject | boolean): Subschema {
    const root = this.read(source, ['schema'], this.resourceAt(NO_ADDRESS, source));
    // A reference into a keyword that verk does not know adds to the list as it is gone through.
    for (const subschema of this.all) this.resolveReferences(subschema);
    return root;
  }

  private resourceAt(address: string, source: JsonValue): Resource {
    const resource = { address, source, anchors: new Map(), dynamicAnchors: new Map() };
    if (!this.resources.has(address)) this.resources.set(address, resource);
    return resource;
  }

  private read(source: JsonObject | boolean, place: string[], outer: Resource): Subschema {
    const known = this.bySource.get(source);
    if (known) return known;
    if (this.all.length >= MAX_SUBSCHEMAS) throw brokenProblem(`schema: has over ${MAX_SUBSCHEMAS} subschemas`);
    const own = isJsonObject(source) ? source : {};
    const given = keywordsOf(own, place);
    const isRefAlone = this.oldDraft !== undefined && given.$ref !== undefined;
    const subschema: Subschema = {
      isNever: source === false || (!isRefAlone && isJsonObject(own.not) && Object.keys(own.not).length === 0),
      keywords: isRefAlone ? { $ref: given.$ref, nullable: given.nullable } : given,
      single: {},
      several: {},
      references: [],
      resource: outer,
      place,
    };
    this.bySource.set(source, subschema);
    this.all.push(subschema);
    if (!isRefAlone || place.length === 1) this.name(subschema, own, given);
    this.readParts(subschema, own);
    return isRefAlone ? Object.assign(subschema, { single: {}, several: {} }) : subschema;
  }

  /** Records the addresses and anchors by which the subschema can be referred to. */
  private name(subschema: Subschema, source: JsonObject, keywords: Keywords): void {
    const id = this.oldDraft === 'draft-04' && typeof source.id === 'string' ? source.id : keywords.$id;
    const { address, fragment } = locate(id ?? '', subschema.resource.address);
    if (!address) throw faultAt(subschema.place, '$id', `is no address of up to ${MAX_ADDRESS_CHARACTERS} characters`);
    if (address !== subschema.resource.address) subschema.resource = this.resourceAt(address, source);
    const { anchors, dynamicAnchors } = subschema.resource;
    for (const anchor of [fragment, keywords.$anchor, keywords.$dynamicAnchor]) {
      if (anchor) anchors.set(anchor, subschema);
    }
    if (keywords.$dynamicAnchor) dynamicAnchors.set(keywords.$dynamicAnchor, subschema);
    if (keywords.$recursiveAnchor && subschema.resource.source === source) dynamicAnchors.set('', subschema);
  }

  private readParts(subschema: Subschema, source: JsonObject): void {
    const part = (value: JsonValue | undefined, ...path: string[]): Subschema | undefined =>
      typeof value === 'boolean' || isJsonObject(value)
        ? this.read(value, [...subschema.place, ...path], subschema.resource)
        : undefined;
    for (const keyword of SINGLE) {
      if (keyword in source) subschema.single[keyword] = part(source[keyword], keyword);
    }
    for (const keyword of SEVERAL) {
      if (!source[keyword] || (keyword === 'items' && subschema.single.items)) continue;
      const parts = new Map<string, Subschema>();
      for (const [name, value] of Object.entries(source[keyword])) {
        const read = part(value, keyword, name);
        if (read) parts.set(name, read);
      }
      subschema.several[keyword] = parts;
    }
  }

  private resolveReferences(subschema: Subschema): void {
    for (const keyword of ['$ref', '$dynamicRef', '$recursiveRef'] as const) {
      const reference = subschema.keywords[keyword];
      if (reference === undefined) continue;
      const { address = '', fragment } = locate(reference, subschema.resource.address);
      const resource = this.resources.get(address);
      const target = resource && (resource.anchors.get(fragment) ?? this.pointedAt(fragment, resource));
      if (!target) {
        throw faultAt(
          subschema.place,
          keyword,
          `"${reference.slice(0, 100)}" is not in the schema, and none is fetched`,
        );
      }
      const isDynamic = keyword !== '$ref' && resource.dynamicAnchors.get(fragment) === target;
      subschema.references.push({ target, dynamicAnchor: isDynamic ? fragment : undefined });
    }
  }

  private pointedAt(pointer: string, resource: Resource): Subschema | undefined {
    const [anchor, ...steps] = pointer.split('/').map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
    const found = steps.reduce<JsonValue | undefined>(
      (value, step) => (Object.hasOwn(Object(value), step) ? (value as JsonObject)[step] : undefined),
      resource.source,
    );
    const isSchema = anchor === '' && (typeof found === 'boolean' || isJsonObject(found));
    return isSchema ? this.read(found, ['schema', ...steps], resource) : undefined;
  }
}

/** The subschemas that are applied to the very value that `subschema` is applied to. */
function appliedInPlace({ references, single, several }: Subschema): Subschema[] {
  const lists = [several.allOf, several.anyOf, several.oneOf, several.dependentSchemas, several.dependencies];
  return [
    ...references.flatMap(({ target, dynamicAnchor }) => (dynamicAnchor === undefined ? target : [])),
    ...[single.not, single.if, single.then, single.else].flatMap((part) => part ?? []),
    ...lists.flatMap((parts) => [...(parts?.values() ?? [])]),
  ];
}

/** Kahn's algorithm, since a chain of references may be longer than the stack. */
function checkNoCircle(all: Subschema[]): void {
  const users = new Map(all.map((subschema) => [subschema, 0]));
  const count = (subschema: Subschema, change: number): number => {
    users.set(subschema, Number(users.get(subschema)) + change);
    return Number(users.get(subschema));
  };
  for (const part of all.flatMap(appliedInPlace)) count(part, 1);
  const unused = all.filter((subschema) => users.get(subschema) === 0);
  for (const subschema of unused) {
    for (const part of appliedInPlace(subschema)) if (count(part, -1) === 0) unused.push(part);
  }
  if (unused.length < all.length) throw brokenProblem('schema: a $ref leads back to itself without end');
}

/** Throws a broken problem if the schema is faulty. Its patterns work until the code sandbox is next used. */
export function prepareSchema(given: object | boolean): Schema {
  const text = stringifyWithDigits(given);
  if (text.length > MAX_CHARACTERS) throw brokenProblem(`schema: is longer than ${MAX_CHARACTERS} characters`);
  const source = parseWithBigInts(text) as JsonObject | boolean;
  const { $schema, title } = isJsonObject(source) ? source : ({} as JsonObject);
  const draft = DRAFT.exec(String($schema));
  if ($schema !== undefined && !draft) {
    throw brokenProblem('schema.$schema: must name draft 4, 6, 7, 2019-09 or 2020-12');
  }
  const linker = new Linker(draft?.groups?.old);
  const root = linker.link(source);
  checkNoCircle(linker.all);
  const isPydantic = $schema === undefined && typeof title === 'string';
  const patterns = new Patterns(isPydantic ? 'pydantic' : 'javascript');
  for (const { keywords, several, place } of linker.all) {
    const { pattern } = keywords;
    for (const each of [...(pattern === undefined ? [] : [pattern]), ...(several.patternProperties?.keys() ?? [])]) {
      const fault = patterns.add(each);
      if (fault) throw faultAt(place, each === pattern ? 'pattern' : 'patternProperties', fault);
    }
  }
  const hasUnevaluated = linker.all.some(({ single }) => single.unevaluatedItems ?? single.unevaluatedProperties);
  return { root, size: linker.all.length, patterns, isPydantic, hasUnevaluated };
}
