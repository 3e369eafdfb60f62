// A run's sampling, in the files from which servers take their defaults. Their own defaults cut the distribution short.
import type { Config } from './config.js';

/** For generation_config.json, which transformers and vLLM read. */
export function generationSettings({ sampling }: Config): object {
  return {
    do_sample: true,
    temperature: sampling.temperature,
    top_p: sampling.topP,
    top_k: sampling.topK,
    min_p: 0,
    repetition_penalty: 1,
  };
}

/**
 * Ollama's OpenAI route takes neither `top_k` nor `min_p` from a request. Ollama also has a template of its own, which
 * lacks the model's default `system` message.
 */
export function modelfile({ sampling }: Config, system?: string): string {
  const { temperature, topP, topK, maxTokens } = sampling;
  const parameters = { temperature, top_p: topP, top_k: topK, min_p: 0, repeat_penalty: 1, num_predict: maxTokens };
  // A Modelfile has no escapes, so after three quotes the text would be read as commands.
  const canQuote = system !== undefined && !system.includes('"""') && !system.endsWith('"');
  return [
    'FROM ./model.gguf',
    ...Object.entries(parameters).map((entry) => `PARAMETER ${entry.join(' ')}`),
    ...(canQuote ? [`SYSTEM """${system}"""`] : []),
    '',
  ].join('\n');
}
