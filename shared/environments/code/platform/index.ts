// What Node and browsers both have and QuickJS does not, as JavaScript that runs inside the engine. A part is either
// supplied, and tested against Node, or has a stand-in that records its use.
import { COLLATOR } from './collator.js';
import { DATE_FORMAT } from './date-format.js';
import { NUMBER_FORMAT } from './number-format.js';
import { TEXT } from './text.js';

const MISSING_GLOBALS = `URL URLSearchParams DOMException AbortController AbortSignal Event CustomEvent EventTarget Blob
  File FormData Headers Request Response ReadableStream WritableStream TransformStream TextEncoderStream TextDecoderStream
  CompressionStream DecompressionStream BroadcastChannel MessageChannel MessageEvent PerformanceObserver Atomics crypto`;
const MISSING_INTL = `DisplayNames DurationFormat ListFormat Locale PluralRules RelativeTimeFormat Segmenter
  getCanonicalLocales supportedValuesOf`;
const MISSING_OF_REGEXP = '$1 $2 $3 $4 $5 $6 $7 $8 $9 input lastMatch lastParen leftContext rightContext';

const listed = (names: string): string => JSON.stringify(names.split(/\s+/));

/** What a program did with the stand-ins: the first whose answer it needed, and the first that it merely made. */
export interface Uses {
  needed?: string;
  constructed?: string;
}

/**
 * Gives a function that returns the `Uses` since its last call, as JSON. Given true, it also has the stand-ins'
 * constructors throw until its next call. Given a name, it adds a stand-in of that name.
 */
export const PLATFORM = `(({ stringify }, { create, defineProperty, entries }) => {
  let [uses, isRefusing] = [create(null), false];
  function lack(what) {
    uses.needed ??= what;
    throw new Error(what + ' is not available here');
  }

  // Only own members are known. Any other may be one that the real object has.
  const partial = (what, members) => new Proxy(members, {
    get: (_, key) => (Object.hasOwn(members, key) ? members[key] : lack(what)),
    has: () => lack(what),
    ownKeys: () => lack(what),
  });
  const standIn = (what) => new Proxy(function () {}, {
    get: (target, key) => (key === 'prototype' ? target.prototype : typeof key === 'symbol' ? lack(what) : standIn(what)),
    apply: () => lack(what),
    construct() {
      uses.constructed ??= what;
      if (isRefusing) throw new TypeError('Invalid ' + what);
      return partial(what, {});
    },
  });
  const define = (holder, name, value) => defineProperty(holder, name, { value, writable: true, configurable: true });

  function optionsOf(kind, locales, given, allowed) {
    const locale = [locales].flat()[0] ?? 'en';
    if (!/^(en|en-US|default)$/i.test(locale)) lack('Intl.' + kind + ' for other locales than en-US');
    const options = entries(given ?? {}).filter(([, value]) => value !== undefined);
    if (options.some(([name, value]) => !allowed[name]?.includes(value))) lack('Intl.' + kind + ' with those options');
    return Object.fromEntries(options);
  }

  (${TEXT})(lack);
  define(globalThis, 'Intl', {});
  for (const install of [${COLLATOR}, ${NUMBER_FORMAT}, ${DATE_FORMAT}]) {
    const make = install(lack, optionsOf);
    const what = 'that part of Intl.' + make.name;
    define(Intl, make.name, function (locales, options) { return partial(what, make(locales, options)); });
    Intl[make.name].supportedLocalesOf = () => lack(what);
  }
  for (const name of ${listed(MISSING_INTL)}) define(Intl, name, standIn('Intl.' + name));
  for (const name of ${listed(MISSING_GLOBALS)}) define(globalThis, name, standIn(name));
  for (const name of ${listed(MISSING_OF_REGEXP)}) defineProperty(RegExp, name, { get: () => lack('RegExp.' + name) });
  define(globalThis, 'performance', partial('that part of performance', { now: () => 0 }));
  define(globalThis, 'queueMicrotask', () => {});
  define(Error, 'captureStackTrace', () => {});

  return (order) => {
    if (typeof order === 'string') return void define(globalThis, order, standIn(order));
    const text = stringify(uses);
    uses = create(null);
    isRefusing = order === true;
    return text;
  };
})(JSON, Object)`;

/** A test takes what a call returns at once, so in Node too no timer or download could end in time to matter. */
export const NEVER_ENDING = `
  for (const name of ['Timeout', 'Interval']) globalThis['set' + name] = globalThis['clear' + name] = () => 0;
  globalThis.fetch = () => new Promise(() => {});`;

/** The host's own globals exist only for a program that uses them. */
export const USES_NEVER_ENDING = /\b(?:(?:set|clear)(?:Timeout|Interval)|fetch)\s*\(/;
export const USES_WEB_ASSEMBLY = /\bWebAssembly\./;
