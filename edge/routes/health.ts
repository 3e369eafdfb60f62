import { VERSION } from '../../shared/version.js';

export function health(): Response {
  return Response.json({ status: 'ok', version: VERSION });
}
