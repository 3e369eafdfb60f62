import type { Context } from 'hono';
import { verify } from '../../shared/environments/verify.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { verifyRequestSchema } from '../../shared/schemas/verify.js';

export async function verifyItems(c: Context): Promise<Response> {
  const { items } = await readJsonBody(c.req.raw, verifyRequestSchema);
  return Response.json({ results: items.map(({ problem, response }) => verify(problem, response)) });
}
