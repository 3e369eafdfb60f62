// The models that a Tinker server says it has.
import { z } from 'zod';
import { VerkError } from '../../../shared/errors.js';
import { lacksRoute, type TinkerApi } from './api.js';

const MOST_NAMED = 30;

const listedSchema = z.object({
  model_name: z.string().nullish(),
  max_context_length: z.int().nullish(),
  trainable: z.boolean().nullish(),
});
const capabilitiesSchema = z.object({ supported_models: z.array(listedSchema) });

/**
 * SkyRL makes a model under any name, from whichever weights it holds, so the name is checked here.
 * Undefined if the server lists no models.
 */
export async function findListed(api: TinkerApi, name: string): Promise<z.infer<typeof listedSchema> | undefined> {
  const listing = await api.call('get_server_capabilities', undefined, capabilitiesSchema).catch((error: unknown) => {
    if (lacksRoute(error)) return { supported_models: [] };
    throw error;
  });
  const named = listing.supported_models.filter(({ model_name }) => model_name);
  const trainable = named.filter(({ trainable }) => trainable !== false);
  const found = trainable.find(({ model_name }) => model_name === name);
  if (found || named.length === 0) return found;
  const names = trainable.slice(0, MOST_NAMED).map(({ model_name }) => model_name);
  const has = `${names.join(', ') || 'none'}${trainable.length > MOST_NAMED ? ' and others' : ''}`;
  throw new VerkError(
    'bad_config',
    `trainer.model: ${api.peer} does not train ${name}; it trains ${has}. ` +
      'Set model.path to one of those. Set trainer.model only if the server has another name for the model in model.path',
  );
}
