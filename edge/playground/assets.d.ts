// The shape of `#playground`, which scripts/build.js bundles from browser/ into dist/playground.js.
export const html: string;
export const css: string;
export const js: string;
