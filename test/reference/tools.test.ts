import { mkdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { contextOf, replyOf, type ToolProof } from '../../learner/model/codecs/codec.js';
import { loadChatCodec } from '../../learner/model/pretrained/chat-codec.js';
import { findTokenizer } from '../../learner/model/pretrained/hub.js';
import { copyChatFiles, replaceChatTemplate } from '../../learner/model/pretrained/model-files.js';
import { stringifyWithDigits } from '../../shared/json-numbers.js';
import { toWire } from '../../shared/openai/messages.js';
import { qwen3Tokenizer } from '../support/stand-ins/qwen3-tokenizer.js';
import { writeTinyChatModel } from '../support/stand-ins/tiny-chat-model.js';
import { TOOL_TEMPLATES } from '../support/stand-ins/tool-templates.js';
import { newPath } from './cases.js';
import { python } from './python.js';

const parameters = {
  type: 'object',
  properties: {
    note: { type: 'string', description: "L'objet, <b> & 求解 🙂" },
    id: { type: 'integer', maximum: { $int: '18446744073709551615' } },
    amount: { type: 'number', minimum: 0.00001 },
    reason: { enum: ['cassé', null, 3] },
    items: { type: 'array', items: { $ref: '#/$defs/Item' } },
    urgent: { type: ['boolean', 'null'], default: false },
  },
  required: ['note'],
  additionalProperties: false,
  $defs: { Item: { type: 'object', properties: { weight: { anyOf: [{ type: 'number' }, { type: 'null' }] } } } },
};
const tools = [
  { type: 'function', function: { name: 'refund', description: 'Rembourse ½ commande.', parameters } },
  { function: { parameters: { type: 'object', properties: {} }, name: 'ping' }, type: 'function' },
];

const ARGUMENTS =
  '{"note": "Ça \\"va\\"\\n٣٤", "id": 12345678901234567890, "amount": 2.0, "reason": null, "items": [{"weight": 1e-07}], "urgent": true}';
const toolCalls = [
  { id: 'a', name: 'refund', arguments: ARGUMENTS },
  { id: 'b', name: 'ping', arguments: '{}' },
];
const user = { role: 'user', content: 'Où est ma commande n° 17 ? 🙂' };
const calling = { role: 'assistant', content: '', toolCalls };
const results = toolCalls.map(({ id }) => ({ role: 'tool', toolCallId: id, content: `{"état": "${id} ≈ 3½"}` }));
const CHATS = [
  [user],
  [{ role: 'system', content: 'Sé breve.' }, user],
  [user, calling, ...results],
  [user, { ...calling, content: 'Un moment.' }, ...results, { role: 'assistant', content: 'Voilà.' }, user],
];

const onHub = (name) => async () => (await findTokenizer(name)).path;
const tiny = (template) => () => writeTinyChatModel(newPath('tokenizer'), { template });

describe.each([
  ['Granite 4.0', "Hermes' form", onHub('ibm-granite/granite-4.0-350m')],
  ['Qwen3', "Hermes' form", qwen3Tokenizer],
  ['SmolLM2-1.7B', 'compact form', onHub('HuggingFaceTB/SmolLM2-1.7B-Instruct')],
  ['a template with a list of calls', "Hermes' form", tiny(TOOL_TEMPLATES.list)],
  ["a template in Qwen3.5's manner", "Qwen3.5's form", tiny(TOOL_TEMPLATES.qwen)],
  ['a template of another form', 'compact form', tiny(TOOL_TEMPLATES.other)],
])('%s, in %s', (_, form, folderOf) => {
  test("prompts, a gold call and a retry have transformers' ids", async () => {
    const base = await folderOf();
    const codec = loadChatCodec(base);
    const proofs: ToolProof[] = [];
    codec.onTools((proof) => proofs.push(proof));
    const prompts = CHATS.map((messages) => codec.encodePrompt({ messages, tools }));
    expect(proofs.map(({ note }) => note)).toEqual([expect.stringContaining(form)]);

    // As `verk export` leaves it.
    const folder = newPath('export');
    mkdirSync(folder);
    copyChatFiles(base, folder);
    if (proofs[0].template) replaceChatTemplate(folder, proofs[0].template);
    const wire = (messages) => messages.map((message) => ({ ...toWire(message), content: message.content }));
    const expected = await python('tool_chat_ids', {
      folder,
      chats: CHATS.map(wire),
      tools: stringifyWithDigits(tools),
    });
    expect(prompts).toEqual(expected);
    const again = proofs[0].template ? loadChatCodec(folder) : codec;
    expect(CHATS.map((messages) => again.encodePrompt({ messages, tools }))).toEqual(expected);

    const prompt = { messages: [user], tools };
    const tokens = codec.encodeAttempt(prompt, '', toolCalls);
    expect(contextOf(codec, prompt, [{ tokens, feedback: { messages: results } }])).toEqual(expected[2]);
    const read = replyOf(codec, prompt, tokens, 0).message.toolCalls;
    expect(read).toEqual(toolCalls.map((call) => ({ ...call, id: expect.any(String) })));

    const plain = [[user], [user, { role: 'assistant', content: 'Voilà.' }, user]];
    expect(await python('chat_ids', { folder, chats: plain })).toEqual(
      plain.map((messages) => codec.encodePrompt({ messages })),
    );
  });
});
