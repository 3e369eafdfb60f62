import type { z } from 'zod';
import type { HttpError } from '../../../shared/http/request.js';
import type { Engine, Sample, SampleRequest, Truncation } from '../../model/generation/engine.js';

export type Post = <T>(path: string, body: object, reply: z.ZodType<T>) => Promise<T>;

/** What differs between inference engines. */
export interface Protocol {
  name: string;
  /** Goes before /load_lora_adapter and /unload_lora_adapter. */
  adapterPrefix: string;
  /** How to start the engine so that it takes adapters of this rank at run time. */
  launchAdvice(rank: number): string;
  logProbs: Engine['logProbs'];
  reservedTokens?: Engine['reservedTokens'];
  /** Whether a server without LoRA may answer a request for an adapter from its base model. */
  mayIgnoreAdapter: boolean;
  sample(post: Post, adapter: string, request: SampleRequest, sampling: Truncation): Promise<Sample>;
  /** Whether a request for a sample failed because the engine does not hold the adapter. */
  lacksAdapter(error: HttpError): boolean;
}
