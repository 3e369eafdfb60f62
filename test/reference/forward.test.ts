import { beforeAll, describe, expect, test } from 'vitest';
import type { Codec } from '../../learner/model/codecs/codec.js';
import { DecoderEngine } from '../../learner/model/generation/decoder-engine.js';
import { loadChatCodec } from '../../learner/model/pretrained/chat-codec.js';
import type { ChatMessage } from '../../shared/schemas/generate.js';
import { modelFolder, MODELS, newPath } from './cases.js';
import { largestGap, logitsOf, openDecoder, pathsFor, readFile, worstRelativeError } from './compare.js';
import { python } from './python.js';

const messages: ChatMessage[] = [{ role: 'user', content: 'What is 12 + 30? Put the answer in \\boxed{}.' }];
const maxTokens = 16;

describe.each(MODELS)('%s', (model) => {
  let folder: string;
  let codec: Codec;
  let greedy: { tokens: number[]; text: string };
  let tokens: number[];
  let logits: Float32Array;

  beforeAll(async () => {
    folder = await modelFolder(model);
    codec = loadChatCodec(folder);
    greedy = await python('greedy', { folder, messages, max_tokens: maxTokens });
    tokens = [...codec.encodePrompt({ messages }), ...greedy.tokens];
    const out = newPath('logits');
    await python('logits', { folder, tokens, out });
    logits = readFile(out).logits;
  });

  test.for(pathsFor(model))('logits and greedy text on $backend, $attention attention', async (path, { annotate }) => {
    const decoder = await openDecoder(folder, path);
    const gap = largestGap(logitsOf(decoder, tokens), logits);
    await annotate(`largest logit gap ${gap.toExponential(1)}`);
    expect(gap).toBeLessThan(1e-3);

    const request = { ...codec.stopping(undefined), context: codec.encodePrompt({ messages }), seed: 0, maxTokens };
    const policy = new DecoderEngine(decoder, { batchSamples: 1, batchTokens: 4096 });
    const [sample] = await policy.sample([request], { temperature: 0, topK: 0, topP: 1 });
    expect({ tokens: sample.tokens, text: codec.decode(sample.tokens) }).toEqual(greedy);
  });

  test("bfloat16 is as close to float32 as PyTorch's own is", async ({ annotate }) => {
    const out = newPath('logits');
    await python('bfloat16_logits', { folder, tokens, out });
    const decoder = await openDecoder(folder, { backend: 'native', attention: 'device' }, 'bfloat16');
    const [ours, theirs] = [{ logits: logitsOf(decoder, tokens) }, readFile(out)].map((narrow) =>
      worstRelativeError(narrow, { logits }),
    );
    await annotate(`relative error ${ours.toExponential(1)}, PyTorch's ${theirs.toExponential(1)}`);
    expect(ours).toBeGreaterThan(1e-4);
    expect(ours).toBeLessThanOrEqual(theirs);
  });
});
