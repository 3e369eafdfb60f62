import { z } from 'zod';
import { VerkError } from '../../../shared/errors.js';
import { HttpError } from '../../../shared/http/request.js';
import { tokensSchema } from '../../../shared/schemas/number-lists.js';
import type { Protocol } from './protocol.js';

const choiceSchema = z.object({
  token_ids: tokensSchema.nullish(),
  logprobs: z.object({ token_logprobs: z.array(z.number()) }).nullish(),
  finish_reason: z.string(),
});
const replySchema = z.object({ model: z.string(), choices: z.tuple([choiceSchema]) });

/** All that `--max-lora-rank` takes. */
const MAX_RANKS = [1, 8, 16, 32, 64, 128, 256, 320, 512];

export const vllm: Protocol = {
  name: 'vLLM',
  adapterPrefix: '/v1',
  launchAdvice: (rank) =>
    `start it with VLLM_ALLOW_RUNTIME_LORA_UPDATING=True, --enable-lora and --max-lora-rank ${MAX_RANKS.find((most) => most >= rank)}`,
  logProbs: 'plain',
  mayIgnoreAdapter: false,
  lacksAdapter: (error) => error.status === 404,

  async sample(post, adapter, { context, seed, stopTokens, maxTokens }, { temperature, topK, topP }) {
    // A field that is left out takes its value from the model's generation_config.json.
    const body = {
      model: adapter,
      prompt: context,
      n: 1,
      seed,
      max_tokens: maxTokens,
      temperature,
      top_k: topK,
      top_p: topP,
      min_p: 0,
      repetition_penalty: 1,
      presence_penalty: 0,
      frequency_penalty: 0,
      stop_token_ids: stopTokens,
      // Leaves `stop_token_ids` as the only stops.
      ignore_eos: true,
      logprobs: 0,
      return_token_ids: true,
      stream: false,
    };
    const { model, choices } = await post('/v1/completions', body, replySchema);
    const [{ token_ids: tokens, logprobs, finish_reason: finishReason }] = choices;
    if (model !== adapter) throw new VerkError('engine_failed', `vLLM sampled from "${model}", not from "${adapter}"`);
    if (finishReason !== 'stop' && finishReason !== 'length') {
      throw new HttpError('aborted', `vLLM ended a sample with "${finishReason}"`, 503);
    }
    if (!tokens)
      throw new VerkError('engine_failed', 'vLLM sent no token ids; use a release that has return_token_ids');
    if (finishReason === 'stop' && tokens.length > 0 && !stopTokens.includes(tokens[tokens.length - 1])) {
      throw new VerkError('engine_failed', 'vLLM stopped a sample, but its ids do not end in a stop token');
    }
    return { tokens, logProbs: logprobs?.token_logprobs, finishReason };
  },
};
