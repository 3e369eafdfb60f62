import { environments } from '../../shared/environments/registry.js';
import { openApiDocument } from '../openapi/document.js';

// Built on first use, which keeps it out of the Worker's start-up time.
let document: object | undefined;

export function openapi(): Response {
  return Response.json((document ??= openApiDocument(environments)));
}
