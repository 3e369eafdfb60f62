// Applies a schema to a value. verk has a validator of its own because both come from strangers: the libraries that run
// in a Worker cannot count their work, take exponential time on recursive unions, and round large integers.
import { sum } from '../../statistics.js';
import { suggestion } from '../../validation.js';
import { ProgramFault } from '../code/sandbox.js';
import { checkNumber, checkSize, checkString, mismatchOf, type Report } from './assertions.js';
import { COUNTED_FAULTS, Faults, faultsOfUnion, NEVER, shown } from './faults.js';
import { isJsonObject, type JsonObject, type JsonValue } from './keywords.js';
import type { Resource, Schema, Subschema } from './schema.js';
import { COSTS, fullFuel, OutOfFuel, Work } from './work.js';

/** Of subschemas within subschemas. It is well within any runtime's stack. */
const MAX_DEPTH = 600;
/** In fuel. An outcome that cost less is found again and not remembered. */
const WORTH_KEEPING = 200;
/** Of an object's properties, among which the one that was meant is sought. */
const SUGGESTED_AMONG = 50;

/** What applying a subschema to a value has found. */
class Outcome extends Faults {
  /** The keys or indices that were looked at, if the schema has an `unevaluated` keyword anywhere. */
  evaluated?: Set<string | number>;
}

/** The dynamic anchors in force, and what each reference's target gave under them. */
interface Scope {
  anchors: Map<string, Subschema>;
  outcomes: Map<Subschema, Map<unknown, Outcome>>;
}

/** One pass over a value, which gives up on a subschema at `mostFaults`. */
class Pass {
  private depth = 0;
  private scope: Scope = { anchors: new Map(), outcomes: new Map() };

  constructor(
    private readonly work: Work,
    private readonly mostFaults: number,
  ) {}

  apply(subschema: Subschema, value: JsonValue): Outcome {
    this.work.spend(this.depth > MAX_DEPTH ? Infinity : COSTS.subschema);
    const outcome = new Outcome();
    if (value === null && subschema.keywords.nullable) return outcome;
    outcome.mismatch = subschema.isNever ? NEVER : mismatchOf(subschema.keywords, value, this.work);
    if (outcome.mismatch) {
      this.work.spend(COSTS.fault);
      outcome.add(outcome.mismatch);
      return outcome;
    }
    const outer = this.scope;
    this.enter(subschema.resource);
    this.depth++;
    this.applyKeywords(subschema, value, outcome);
    this.depth--;
    this.scope = outer;
    return outcome;
  }

  private enter({ dynamicAnchors }: Resource): void {
    if (dynamicAnchors.size === 0) return;
    const { anchors } = this.scope;
    this.work.spend(dynamicAnchors.size);
    if ([...dynamicAnchors.keys()].every((name) => anchors.has(name))) return;
    this.work.spend(COSTS.kept + anchors.size);
    this.scope = { anchors: new Map([...dynamicAnchors, ...anchors]), outcomes: new Map() };
  }

  private isOver({ count }: Outcome): boolean {
    return count >= this.mostFaults;
  }

  private applyKeywords(subschema: Subschema, value: JsonValue, outcome: Outcome): void {
    const { keywords } = subschema;
    const report: Report = (keyword, wanted, found = shown(value)) => {
      this.work.spend(COSTS.fault);
      outcome.add({ path: [], keyword, wanted: [wanted], found });
    };
    if (typeof value === 'string') checkString(keywords, value, this.work, report);
    else if (typeof value === 'number' || typeof value === 'bigint') checkNumber(keywords, value, report);
    else if (Array.isArray(value)) this.applyToArray(subschema, value, outcome, report);
    else if (isJsonObject(value)) this.applyToObject(subschema, value, outcome, report);
    if (!this.isOver(outcome)) this.applyInPlace(subschema, value, outcome);
    if (!this.isOver(outcome)) this.applyToUnevaluated(subschema, value, outcome);
  }

  private tell(outcome: Outcome, keyword: string, found: string): void {
    this.work.spend(COSTS.fault);
    outcome.add({ path: [], keyword, found });
  }

  private markEvaluated(outcome: Outcome, key: string | number): void {
    if (!this.work.schema.hasUnevaluated) return;
    this.work.spend(COSTS.kept);
    outcome.evaluated ??= new Set();
    outcome.evaluated.add(key);
  }

  private absorb(outcome: Outcome, other: Outcome): void {
    outcome.include(other);
    for (const key of other.evaluated ?? []) this.markEvaluated(outcome, key);
  }

  private applyToPart(subschema: Subschema, part: JsonValue, key: string | number, outcome: Outcome): void {
    outcome.include(this.apply(subschema, part), key);
    this.markEvaluated(outcome, key);
  }

  /** Only a reference can lead to a subschema twice, so remembering these outcomes makes the work polynomial. */
  private applyOnce(target: Subschema, value: JsonValue): Outcome {
    const { outcomes } = this.scope;
    const key = typeof value === 'object' ? value : this.work.idOf(value);
    const known = outcomes.get(target)?.get(key);
    this.work.spend(known ? COSTS.subschema : 1);
    if (known) return known;
    const { left } = this.work.fuel;
    const outcome = this.apply(target, value);
    if (left - this.work.fuel.left < WORTH_KEEPING) return outcome;
    this.work.spend(COSTS.kept + sum(outcome.first.map(({ path }) => COSTS.kept + path.length)));
    const byValue = outcomes.get(target) ?? new Map<unknown, Outcome>();
    outcomes.set(target, byValue.set(key, outcome));
    return outcome;
  }

  private applyInPlace({ references, single, several }: Subschema, value: JsonValue, outcome: Outcome): void {
    for (const { target, dynamicAnchor } of references) {
      const dynamic = dynamicAnchor === undefined ? undefined : this.scope.anchors.get(dynamicAnchor);
      this.absorb(outcome, this.applyOnce(dynamic ?? target, value));
    }
    for (const part of several.allOf?.values() ?? []) {
      if (!this.isOver(outcome)) this.absorb(outcome, this.apply(part, value));
    }
    if (several.anyOf) this.applyUnion('anyOf', several.anyOf, value, outcome);
    if (several.oneOf) this.applyUnion('oneOf', several.oneOf, value, outcome);
    if (single.not && this.apply(single.not, value).count === 0) {
      this.tell(outcome, 'not', `must not fit the schema under "not", as ${shown(value)} does`);
    }
    if (!single.if) return;
    const condition = this.apply(single.if, value);
    if (condition.count === 0) this.absorb(outcome, condition);
    const branch = condition.count === 0 ? single.then : single.else;
    if (branch) this.absorb(outcome, this.apply(branch, value));
  }

  private applyUnion(keyword: string, members: Map<string, Subschema>, value: JsonValue, outcome: Outcome): void {
    const failures: Outcome[] = [];
    let fits = 0;
    for (const member of members.values()) {
      const own = this.apply(member, value);
      if (own.count > 0) {
        failures.push(own);
        continue;
      }
      fits++;
      this.absorb(outcome, own);
      if (keyword === 'anyOf' && !this.work.schema.hasUnevaluated) return;
    }
    if (fits === 0) {
      this.work.spend(COSTS.fault * failures.length);
      outcome.include(faultsOfUnion(failures));
    } else if (fits > 1 && keyword === 'oneOf') {
      this.tell(outcome, keyword, `must fit exactly one of the alternatives, and fits ${fits}`);
    }
  }

  private applyToArray(subschema: Subschema, items: JsonValue[], outcome: Outcome, report: Report): void {
    const { keywords, single, several } = subschema;
    checkSize(keywords, 'Items', items.length, report);
    const leading = several.prefixItems ?? several.items;
    const rest = several.items ? single.additionalItems : single.items;
    for (let index = 0; index < items.length && !this.isOver(outcome); index++) {
      const part = leading?.get(String(index)) ?? rest;
      if (!part) break;
      this.applyToPart(part, items[index], index, outcome);
    }
    if (keywords.uniqueItems) this.checkUnique(items, outcome);
    if (!single.contains || this.isOver(outcome)) return;
    const { contains } = single;
    const fitting = [...items.keys()].filter((index) => this.apply(contains, items[index]).count === 0);
    for (const index of fitting) this.markEvaluated(outcome, index);
    const { minContains = 1, maxContains = Infinity } = keywords;
    const bound = fitting.length < minContains ? `at least ${minContains}` : `at most ${maxContains}`;
    if (fitting.length < minContains || fitting.length > maxContains) {
      report('contains', `an array with ${bound} items that fit "contains"`, String(fitting.length));
    }
  }

  private checkUnique(items: JsonValue[], outcome: Outcome): void {
    this.work.spend(3 * items.length);
    const places = new Map<number, number>();
    for (const [index, item] of items.entries()) {
      const id = this.work.idOf(item);
      if (places.has(id)) return this.tell(outcome, 'uniqueItems', `items ${places.get(id)} and ${index} must differ`);
      places.set(id, index);
    }
  }

  private keysOf(object: JsonObject): string[] {
    const keys = Object.keys(object);
    // A large object is a hash table, whose keys have to be sorted.
    this.work.spend(keys.length * (keys.length > 100 ? 10 : 1));
    return keys;
  }

  private applyToObject(subschema: Subschema, object: JsonObject, outcome: Outcome, report: Report): void {
    const { keywords, several } = subschema;
    const keys = this.keysOf(object);
    checkSize(keywords, 'Properties', keys.length, report);
    this.checkPresent('required', keywords.required, object, outcome);
    // Pydantic needs a union's tag even where each member has a default for it.
    const tag = (several.oneOf ?? several.anyOf) && keywords.discriminator?.propertyName;
    if (tag) this.checkPresent('discriminator', [tag], object, outcome);
    for (const key of keys) {
      if (this.isOver(outcome)) return;
      this.applyToProperty(subschema, key, object[key], outcome);
      for (const keyword of ['dependentRequired', 'dependencies'] as const) {
        const names = keywords[keyword]?.[key];
        if (Array.isArray(names)) this.checkPresent(keyword, names, object, outcome);
      }
      for (const dependent of [several.dependentSchemas?.get(key), several.dependencies?.get(key)]) {
        if (dependent) this.absorb(outcome, this.apply(dependent, object));
      }
    }
  }

  private checkPresent(keyword: string, names: string[] | undefined, object: JsonObject, outcome: Outcome): void {
    for (const name of names ?? []) {
      this.work.spend(1);
      if (this.isOver(outcome)) return;
      if (!Object.hasOwn(object, name)) this.tell(outcome, keyword, `must have the key ${shown(name)}`);
    }
  }

  private applyToProperty({ single, several }: Subschema, key: string, part: JsonValue, outcome: Outcome): void {
    const named = several.properties?.get(key);
    const applying = named ? [named] : [];
    for (const [pattern, subschema] of several.patternProperties ?? []) {
      if (this.work.matches(pattern, key)) applying.push(subschema);
    }
    if (applying.length === 0 && single.additionalProperties?.isNever) {
      this.tell(outcome, 'additionalProperties', `must not have the key ${shown(key)}${this.hint(key, several)}`);
    } else if (applying.length === 0 && single.additionalProperties) applying.push(single.additionalProperties);
    for (const subschema of applying) this.applyToPart(subschema, part, key, outcome);
    const fault = single.propertyNames && this.apply(single.propertyNames, key).first.at(0);
    if (fault?.wanted) {
      const wanted = fault.wanted.with(0, `an object whose every key is ${fault.wanted[0]}`);
      outcome.add({ path: [], keyword: 'propertyNames', wanted, found: `one with ${shown(key)}` });
    } else if (fault) this.tell(outcome, 'propertyNames', `must not have the key ${shown(key)}`);
  }

  private hint(key: string, { properties }: Subschema['several']): string {
    if (this.mostFaults === 1 || !properties || properties.size > SUGGESTED_AMONG) return '';
    const names = [...properties.keys()].filter(({ length }) => length <= 100);
    this.work.spend(COSTS.fault * properties.size);
    return suggestion(key, names).replace(/; did you mean (.*)\?$/s, ', but may have $1');
  }

  private applyToUnevaluated({ single }: Subschema, value: JsonValue, outcome: Outcome): void {
    const subschema = Array.isArray(value) ? single.unevaluatedItems : single.unevaluatedProperties;
    if (!subschema || typeof value !== 'object' || value === null) return;
    for (const key of Array.isArray(value) ? value.keys() : this.keysOf(value)) {
      if (this.isOver(outcome)) return;
      if (!outcome.evaluated?.has(key)) this.applyToPart(subschema, (value as JsonObject)[key], key, outcome);
    }
  }
}

/** Undefined if the work or its patterns run out of fuel. */
function passOver(value: JsonValue, work: Work, mostFaults: number): Faults | undefined {
  try {
    return new Pass(work, mostFaults).apply(work.schema.root, value);
  } catch (error) {
    if (error instanceof OutOfFuel || (error instanceof ProgramFault && error.isAtLimit)) return undefined;
    throw error;
  }
}

/** The rules that `value` breaks. Undefined if it would cost too much to tell whether there are any. */
export function faultsOf(
  value: JsonValue,
  schema: Schema,
  { assertFormats = false, fuel = fullFuel() },
): Faults | undefined {
  const work = new Work(schema, assertFormats, fuel);
  const first = passOver(value, work, 1);
  // The verdict is settled, so the search for further faults cannot cost a valid reply its acceptance.
  return first?.count ? (passOver(value, work, COUNTED_FAULTS) ?? first) : first;
}
