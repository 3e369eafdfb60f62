export interface JsonShape {
  depth: number;
  /** Values of any kind; an empty array or object counts twice. */
  values: number;
  /** Arrays, objects, keys and strings. */
  nodes: number;
}

const [QUOTE, BACKSLASH, COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Array.from('"\\,[]{}', (mark) =>
  mark.charCodeAt(0),
);

/** What parsing this UTF-8 JSON would build, found without building it: 16 MB of `{}` parse to hundreds of MB. */
export function jsonShape(bytes: Uint8Array): JsonShape {
  const shape = { depth: 0, values: 1, nodes: 0 };
  let depth = 0;
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i];
    if (byte === QUOTE) {
      shape.nodes++;
      for (i++; i < bytes.length && bytes[i] !== QUOTE; i++) if (bytes[i] === BACKSLASH) i++;
    } else if (byte === COMMA) {
      shape.values++;
    } else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) {
      shape.nodes++;
      shape.values++;
      shape.depth = Math.max(shape.depth, ++depth);
    } else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) {
      depth--;
    }
  }
  return shape;
}
