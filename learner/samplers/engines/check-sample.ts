import { HttpError } from '../../../shared/http/request.js';
import type { Sample, SampleRequest } from '../../model/generation/engine.js';

function faultOf(sample: Sample, { stopTokens, maxTokens }: SampleRequest, vocabularySize: number): string | undefined {
  const { tokens, logProbs, finishReason } = sample;
  if (tokens.length === 0) return 'an empty sample';
  if (tokens.length > maxTokens) return `${tokens.length} tokens where the cap is ${maxTokens}`;
  if (logProbs && logProbs.length !== tokens.length) return `${logProbs.length} log-probs for ${tokens.length} tokens`;
  if (tokens.some((token) => token >= vocabularySize)) return "an id outside the model's vocabulary";
  if (tokens.slice(0, -1).some((token) => stopTokens.includes(token))) return 'tokens after a stop token';
  if (finishReason === 'length' && tokens.length < maxTokens) {
    return `a sample cut at ${tokens.length} of ${maxTokens} tokens; raise its context length`;
  }
  return undefined;
}

/** Holds an engine to what `Engine` promises. A sample that it cut short would otherwise be graded as a failure. */
export function checkSample(engine: string, sample: Sample, request: SampleRequest, vocabularySize: number): Sample {
  const stopped = request.stopTokens.includes(sample.tokens[sample.tokens.length - 1]);
  // An engine may call it `length` when the last token that the cap allows is a stop token.
  const checked: Sample = stopped ? { ...sample, finishReason: 'stop' } : sample;
  const fault = faultOf(checked, request, vocabularySize);
  if (fault) throw new HttpError('bad_reply', `${engine} sent ${fault}`, 502);
  return checked;
}
