// Unless `store` is false, the AI SDK sends an earlier item back as its id alone. The Worker stores nothing, so an id
// carries its item. It needs no signature: a caller who forges one could as well have sent the item.
import { jsonShape } from '../../http/json-shape.js';
import { newId } from '../turn.js';

const CARRYING_ID = /^[a-z]+_[0-9a-f]{32}_verk_/;
/** No item of verk's has more arrays, objects, keys and strings. */
const MOST_NODES = 32;
const CHUNK_BYTES = 8192;

function base64Url(bytes: Uint8Array): string {
  let binary = '';
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
    binary += String.fromCharCode(...bytes.subarray(at, at + CHUNK_BYTES));
  }
  return btoa(binary).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

export const idCarrying = (prefix: string, item: object): string =>
  `${newId(prefix)}_verk_${base64Url(new TextEncoder().encode(JSON.stringify(item)))}`;

/** Undefined if the id is another server's, or has been cut short. */
export function itemIn(id: unknown): unknown {
  if (typeof id !== 'string' || !CARRYING_ID.test(id)) return undefined;
  try {
    const binary = atob(id.replace(CARRYING_ID, '').replaceAll('-', '+').replaceAll('_', '/'));
    const bytes = new Uint8Array(binary.length).map((_, at) => binary.charCodeAt(at));
    const { nodes, values } = jsonShape(bytes);
    return Math.max(nodes, values) > MOST_NODES ? undefined : JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    return undefined;
  }
}
