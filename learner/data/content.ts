/** Fields in which two copies of one row may differ. */
const LABEL = /^(?:(?:\w+_)?(?:id|idx|index|uid|uuid)|\w+(?:Id|Index)|labelledBy|__index_level_\d+__)$/;

/** A problem without its labels, and with its fields in order. */
export function contentOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(contentOf);
  if (typeof value !== 'object' || value === null) return value;
  const names = Object.keys(value).filter((name) => !LABEL.test(name));
  return names.sort().map((name) => [name, contentOf(Reflect.get(value, name))]);
}
