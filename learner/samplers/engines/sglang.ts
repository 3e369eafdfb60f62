import { z } from 'zod';
import { VerkError } from '../../../shared/errors.js';
import { HttpError } from '../../../shared/http/request.js';
import { narrowSeed } from '../../../shared/random.js';
import type { Protocol } from './protocol.js';

const replySchema = z.object({
  meta_info: z.object({
    finish_reason: z.object({ type: z.string(), matched: z.unknown().optional(), message: z.string().nullish() }),
    /** [log-prob, id, text] for each sampled token. */
    output_token_logprobs: z.array(z.tuple([z.number(), z.int().min(0)], z.unknown())).default([]),
  }),
});

export const sglang: Protocol = {
  name: 'SGLang',
  adapterPrefix: '',
  launchAdvice: (rank) => `start it with --enable-lora, --max-lora-rank ${rank} and --lora-target-modules all`,
  logProbs: 'tempered',
  // Of its --context-length.
  reservedTokens: { sample: 2, prompt: 7 },
  mayIgnoreAdapter: true,
  lacksAdapter: (error) => /never been loaded|not loaded|LoRA is not enabled/i.test(error.message),

  async sample(post, adapter, { context, seed, stopTokens, maxTokens }, { temperature, topK, topP }) {
    const body = {
      input_ids: context,
      lora_path: adapter,
      return_logprob: true,
      stream: false,
      sampling_params: {
        n: 1,
        sampling_seed: narrowSeed(seed),
        max_new_tokens: maxTokens,
        temperature,
        top_k: topK === 0 ? -1 : topK,
        top_p: topP,
        min_p: 0,
        repetition_penalty: 1,
        presence_penalty: 0,
        frequency_penalty: 0,
        stop_token_ids: stopTokens,
        // Unlike vLLM's, this would switch `stop_token_ids` off too.
        ignore_eos: false,
        no_stop_trim: true,
      },
    };
    const { finish_reason: finish, output_token_logprobs: sampled } = (await post('/generate', body, replySchema))
      .meta_info;
    if (finish.type !== 'stop' && finish.type !== 'length') {
      throw new HttpError('aborted', `SGLang ended a sample with "${finish.type}": ${finish.message}`, 503);
    }
    const tokens = sampled.map(([, token]) => token);
    if (finish.type === 'stop' && tokens.length > 0 && tokens.at(-1) !== finish.matched) {
      throw new VerkError('engine_failed', 'SGLang stopped a sample, but its ids do not end in a stop token');
    }
    return { tokens, logProbs: sampled.map(([logProb]) => logProb), finishReason: finish.type };
  },
};
