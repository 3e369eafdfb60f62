// convert.mjs writes this file: for each service and slot, the names that the service knows.
declare module '*/names.json' {
  const names: Record<string, Record<string, string[]>>;
  export default names;
}
