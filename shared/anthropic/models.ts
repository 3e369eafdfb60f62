// The served models as Anthropic's clients list them. OpenAI's fields stay, since both APIs share the route.
import type { Model } from '../openai/completion.js';

export const anthropicModel = (model: Model): object => ({
  ...model,
  type: 'model',
  display_name: model.id,
  created_at: new Date(model.created * 1000).toISOString(),
});

export const anthropicModelList = (models: Model[]): object => ({
  object: 'list',
  data: models.map(anthropicModel),
  has_more: false,
  first_id: models.at(0)?.id ?? null,
  last_id: models.at(-1)?.id ?? null,
});
