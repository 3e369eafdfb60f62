import type { Context } from 'hono';
import { anthropicModel, anthropicModelList } from '../../shared/anthropic/models.js';
import { type Model, modelNamed } from '../../shared/openai/completion.js';
import type { EdgeEnv } from '../bindings.js';
import { taskNames, unknownModel } from '../chat/job.js';
import { type ChatSettings, chatSettings } from '../chat/settings.js';
import { upstreamClient } from '../chat/upstream-sampler.js';
import { speaksAnthropic } from '../errors.js';

const LISTING_SECONDS = 5;

/** An upstream that is down or keeps its list to itself leaves the one that the operator has named. */
async function upstreamModels({ upstream, allowedModels }: ChatSettings, signal: AbortSignal): Promise<string[]> {
  if (!upstream) return [];
  if (allowedModels.length > 0) return allowedModels;
  const client = upstreamClient({ ...upstream, timeoutSeconds: LISTING_SECONDS });
  return [...(upstream.model ? [upstream.model] : []), ...(await client.models(signal).catch(() => []))];
}

async function servedModels(c: Context<EdgeEnv>): Promise<Model[]> {
  const settings = await chatSettings(c.env, c.get('serving'));
  const catalogue = c.get('catalogue');
  const tasks = taskNames(settings, catalogue);
  const lacksWords = (id: string): boolean => catalogue.all.some(({ name, chat }) => name === id && !chat);
  const others = new Set(await upstreamModels(settings, c.req.raw.signal));
  return [
    ...tasks.filter((id) => settings.learnerPlaysTasks || !lacksWords(id)).map((id) => modelNamed(id, 'verk')),
    ...[...others].filter((id) => !tasks.includes(id)).map((id) => modelNamed(id, 'upstream')),
  ];
}

export async function listModels(c: Context<EdgeEnv>): Promise<Response> {
  const data = await servedModels(c);
  return Response.json(speaksAnthropic(c) ? anthropicModelList(data) : { object: 'list', data });
}

export async function oneModel(c: Context<EdgeEnv>): Promise<Response> {
  const asked = c.req.param('model') ?? '';
  const model = (await servedModels(c)).find(({ id }) => id === asked);
  if (!model) throw unknownModel(asked);
  return Response.json(speaksAnthropic(c) ? anthropicModel(model) : model);
}
