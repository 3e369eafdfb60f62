// `#quickjs`, which the build writes for each runtime, since a Worker may only import WebAssembly and Node must read it.

/** The compiled module of scripts/meter-quickjs.js. */
export function quickJsModule(): object;
