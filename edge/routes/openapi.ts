import type { Handler } from 'hono';
import type { EdgeEnv } from '../bindings.js';
import { openApiDocument } from '../openapi/document.js';

export function openapi(): Handler<EdgeEnv> {
  // Built on first use, which keeps it out of the Worker's start-up time.
  let document: object | undefined;
  return (c) => {
    document ??= openApiDocument(c.get('catalogue').all);
    return Response.json(document);
  };
}
