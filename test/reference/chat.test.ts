import { describe, expect, test } from 'vitest';
import { contextOf } from '../../learner/model/codecs/codec.js';
import { loadChatCodec } from '../../learner/model/pretrained/chat-codec.js';
import type { ChatMessage } from '../../shared/schemas/generate.js';
import { modelFolder, MODELS } from './cases.js';
import { python } from './python.js';

const user = (content: string): ChatMessage => ({ role: 'user', content });

const QUESTIONS = [
  'What is $\\frac{1234}{56} + 7^{10}$?\n\n[asy]\ndraw((0,0)--(1,1));\n[/asy]',
  "  It's 3.5 km; I'LL walk 1,000 m.\t\tWhy?  \r\n\n\n",
  '*****\n*S..*\n***.*\n*E..*\n*****',
  'Cafe\u0301 ½ + x²³ ≤ ٣٤ π, 求解方程 🙂\u00a0<think> and <| im_end |>',
  '',
];
const ATTEMPTS = ['Half of 12 is \\boxed{7}.', 'Then the answer ≈ 6 and', '\\boxed{5}'];
const FEEDBACK = user('That is wrong.\nTry again, with the answer in \\boxed{}.');

describe.each(MODELS)('%s', (model) => {
  test("a chat of four attempts has transformers' ids", async () => {
    const folder = await modelFolder(model);
    const codec = loadChatCodec(folder);
    const [end] = codec.stopping(undefined).stopTokens;
    const sampled = await python('text_ids', { folder, texts: ATTEMPTS });
    // The second attempt was cut at the cap.
    const history = sampled.map((ids, k) => ({
      tokens: k === 1 ? ids : [...ids, end],
      feedback: { messages: [FEEDBACK] },
    }));
    const turns = ATTEMPTS.flatMap((content): ChatMessage[] => [{ role: 'assistant', content }, FEEDBACK]);
    const openings = QUESTIONS.flatMap((question): ChatMessage[][] => [
      [user(question)],
      [{ role: 'system', content: 'Think step by step.' }, user(question)],
    ]);

    const expected = await python('chat_ids', { folder, chats: openings.map((opening) => [...opening, ...turns]) });
    expect(openings.map((messages) => contextOf(codec, { messages }, history))).toEqual(expected);
    expect(history.map(({ tokens }) => codec.decode(tokens))).toEqual(ATTEMPTS);
  });
});
