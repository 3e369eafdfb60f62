// JavaScript that runs inside the engine. A program can tamper with it, but never sees an expected value, so all that
// it could make the harness say it could as well return.

/** What programs written for Node expect to find. */
export const GLOBALS = `
  globalThis.console = new Proxy({}, { get: () => () => {} });
  globalThis.module = { exports: (globalThis.exports = {}) };
  globalThis.require = (name) => { throw new Error('there are no modules here, so ' + name + ' cannot be required'); };
  globalThis.structuredClone = function copy(value, copies) {
    if (typeof value !== 'object' || value === null) return value;
    if (!(copies instanceof Map)) copies = new Map();
    if (copies.has(value)) return copies.get(value);
    if (value instanceof Date || value instanceof RegExp || ArrayBuffer.isView(value)) return new value.constructor(value);
    const clone = value instanceof Map ? new Map() : value instanceof Set ? new Set() : Array.isArray(value) ? [] : {};
    copies.set(value, clone);
    if (value instanceof Map) for (const [key, each] of value) clone.set(copy(key, copies), copy(each, copies));
    else if (value instanceof Set) for (const each of value) clone.add(copy(each, copies));
    else for (const key of Object.keys(value)) clone[key] = copy(value[key], copies);
    return clone;
  };`;

/** Finds the entry point, given its name, a function that reads that name, and a module's exports. */
export const FIND = `((before) => (name, read, namespace) => {
  const own = (holder) => (Object(holder) === holder && Object.hasOwn(holder, name) ? holder[name] : undefined);
  const declared = read();
  const found = [
    declared === before[name]?.value ? undefined : declared,
    own(namespace), own(namespace?.default), own(module.exports), own(exports), namespace?.default, module.exports,
  ];
  return found.find((each) => typeof each === 'function');
})(Object.getOwnPropertyDescriptors(globalThis))`;

/** Calls the entry point with arguments in JSON, and gives its result as the JSON of a `Returned`. */
export const RUN = `(({ parse, stringify }, { isArray }, { keys, getPrototypeOf, prototype }, { isFinite }) => {
  const other = (text) => '{"other":' + stringify(text) + '}';
  function write(value, depth) {
    const type = typeof value;
    if (value === null || type === 'string' || type === 'boolean' || isFinite(value)) return stringify(value);
    if (type !== 'object') return other(type === 'function' ? 'a function' : String(value) + (type === 'bigint' ? 'n' : ''));
    if (depth > 40) return other('...');
    let text = '';
    if (isArray(value)) {
      for (let i = 0; i < value.length; i++) text += (i > 0 ? ',' : '') + write(value[i], depth + 1);
      return '[' + text + ']';
    }
    const parent = getPrototypeOf(value);
    if (parent !== prototype && parent !== null) return other('an instance of ' + value.constructor?.name);
    const names = keys(value);
    for (let i = 0; i < names.length; i++) text += (i > 0 ? ',' : '') + stringify(names[i]) + ':' + write(value[names[i]], depth + 1);
    return '{"object":{' + text + '}}';
  }
  return (entry, args) => write(entry(...parse(args)), 0);
})(JSON, Array, Object, Number)`;

/** Words for what was thrown. */
export const EXPLAIN = `(error) => {
  if (!(error instanceof Error)) return 'threw ' + (JSON.stringify(error) ?? String(error)).slice(0, 1000);
  const line = /program\\.js:(\\d+)/.exec(error.stack)?.[1];
  return (error.name + ': ' + error.message).slice(0, 1000) + (line ? ' (line ' + line + ')' : '');
}`;
