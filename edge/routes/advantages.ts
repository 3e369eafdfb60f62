import type { Context } from 'hono';
import { estimate } from '../../shared/estimators/advantages.js';
import { readJsonBody } from '../../shared/http/read-body.js';
import { jsonResponse } from '../../shared/http/write-json.js';
import { advantagesRequestSchema } from '../../shared/schemas/advantages.js';

export async function advantages(c: Context): Promise<Response> {
  const { groups, scores = [], values, ...settings } = await readJsonBody(c.req.raw, advantagesRequestSchema);
  return jsonResponse(estimate(groups ? 'groups' : 'scores', groups ?? scores, settings, values));
}
