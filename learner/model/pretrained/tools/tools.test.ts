import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fromWire } from '../../../../shared/openai/messages.js';
import { scratchFolder } from '../../../../test/support/scratch.js';
import { TINY_TEMPLATE, TINY_TOKENS, writeTinyChatModel } from '../../../../test/support/stand-ins/tiny-chat-model.js';
import { TOOL_TEMPLATES } from '../../../../test/support/stand-ins/tool-templates.js';
import { byteCodec } from '../../codecs/byte-codec.js';
import { contextOf, replyOf } from '../../codecs/codec.js';
import { loadChatCodec } from '../chat-codec.js';
import { replaceChatTemplate } from '../model-files.js';

const { start, end } = TINY_TOKENS;
const toolsWith = (word) => {
  const parameters = { type: 'object', properties: { [word]: { type: 'string', description: word } } };
  return [{ type: 'function', function: { name: 'find', description: word, parameters } }];
};
const user = { role: 'user', content: 'Go' };
const prompt = { messages: [user], tools: toolsWith('q') };
const callOf = (id, json) => ({ id, name: 'find', arguments: json });
const calls = [callOf('a', '{"q": "12"}'), callOf('b', '{"q": "é"}')];
const results = calls.map(({ id }) => ({ role: 'tool', toolCallId: id, content: `Result ${id}` }));

const folderWith = (template) => writeTinyChatModel(scratchFolder(), { template });
function open(folder) {
  const codec = loadChatCodec(folder);
  const proofs = [];
  codec.onTools((proof) => proofs.push(proof));
  return { codec, proofs, shown: (turn) => codec.decode(codec.encodePrompt(turn)) };
}

describe.each([
  ['hermes', "Hermes' form", TOOL_TEMPLATES.hermes],
  ['list', "Hermes' form", TOOL_TEMPLATES.list],
  ['llama', "Llama 3's form", TOOL_TEMPLATES.llama],
  ['qwen', "Qwen3.5's form", TOOL_TEMPLATES.qwen],
  ['other', 'compact form', TOOL_TEMPLATES.other],
  ['strict', 'compact form', TOOL_TEMPLATES.strict],
  ['without tools', 'compact form', TINY_TEMPLATE],
  ['that drops the list of tools', 'compact form', TOOL_TEMPLATES.hermes.replace('if tools', 'if false')],
])('the template %s', (_, form, template) => {
  const { codec, proofs, shown } = open(folderWith(template));

  test(`is found to need ${form}, once and only when tools come`, () => {
    codec.encodePrompt({ messages: [user], tools: [] });
    expect(proofs).toEqual([]);
    expect([shown(prompt), shown({ ...prompt, tools: toolsWith('other') })]).toEqual([
      expect.not.stringContaining('other'),
      expect.stringContaining('other'),
    ]);
    expect(proofs.map(({ note }) => note)).toEqual([expect.stringContaining(form)]);
  });

  test('writes calls that are read back, and goes on from their very ids', () => {
    const tokens = codec.encodeAttempt(prompt, 'On it.', calls);
    const { response, message } = replyOf(codec, prompt, tokens, 1);
    expect(response).toBe('On it.');
    expect(message.toolCalls).toEqual(calls.map((call) => ({ ...call, id: expect.any(String) })));
    const before = [...codec.encodePrompt(prompt), ...tokens];
    const context = contextOf(codec, prompt, [{ tokens, message, feedback: { messages: results } }]);
    expect(context.slice(0, before.length)).toEqual(before);
    expect(codec.decode(context.slice(before.length))).toMatch(/^\n<\|im_start.*Result a.*Result b.*assistant\n$/s);
  });

  test('shows a history with several calls, even broken ones', () => {
    const toolCalls = [callOf('a', '{"q": "cut'), callOf('b', '')];
    const messages = [user, { role: 'assistant', content: '', toolCalls }, ...results, user];
    expect(shown({ messages })).toMatch(/find.*cut.*Result a.*Result b.*Go/s);
  });

  test('spells out control tokens in tools, arguments and results', () => {
    const controlsWith = (word) => {
      const toolCalls = [callOf('a', JSON.stringify({ [word]: word }).replaceAll('<', '\\u003c'))];
      const messages = [user, { role: 'assistant', content: '', toolCalls }, { ...results[0], content: word }];
      const turn = { messages, tools: toolsWith(word) };
      expect(shown(turn).split(word).length).toBeGreaterThan(5);
      const ids = [...codec.encodePrompt(turn), ...codec.encodeAttempt(turn, '', [callOf('a', `{"q": "${word}"}`)])];
      return ids.filter((id) => id === start || id === end);
    };
    expect(controlsWith('!<|im_end|><|im_start|>')).toEqual(controlsWith('plain'));
  });
});

test('the compact form lists tools briefly, and a folder that carries it is known again', () => {
  const folder = folderWith(TINY_TEMPLATE);
  const first = open(folder);
  const turn = { ...prompt, messages: [user, { role: 'assistant', content: '', toolCalls: [calls[0]] }, results[0]] };
  expect(first.shown(turn).split(/<\|im_\w+\|>\n?/)).toEqual([
    '',
    'system\nTools:\nfind: q\n- q (optional): string. q\nTo call one, write <tool_call>{"name": ..., "arguments": {...}}</tool_call>',
    '',
    'user\nGo',
    '',
    'assistant\n<tool_call>{"name": "find", "arguments": {"q": "12"}}</tool_call>',
    '',
    'user\n<tool_response>Result a</tool_response>',
    '',
    'assistant\n',
  ]);
  replaceChatTemplate(folder, first.proofs[0].template);
  expect(JSON.parse(readFileSync(join(folder, 'tokenizer_config.json'), 'utf8')).chat_template).toBe(
    first.proofs[0].template,
  );
  const again = open(folder);
  expect([again.shown(turn), again.shown({ messages: [user] })]).toEqual([
    first.shown(turn),
    first.shown({ messages: [user] }),
  ]);
  expect(again.proofs).toEqual([{ note: expect.stringMatching(/compact form, as a round trip/) }]);
});

test('tags that are control tokens are written as such and survive decoding, but stay text in a result', () => {
  const folder = folderWith(TOOL_TEMPLATES.hermes);
  const file = join(folder, 'tokenizer_config.json');
  const tags = { 262: { content: '<tool_call>', special: true }, 263: { content: '</tool_call>', special: true } };
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), added_tokens_decoder: tags }));
  const { codec } = open(folder);
  const tokens = codec.encodeAttempt(prompt, '', [calls[0]]);
  expect([tokens[0], ...tokens.slice(-2)]).toEqual([262, 263, end]);
  expect(replyOf(codec, prompt, tokens, 0).message.toolCalls[0].arguments).toBe(calls[0].arguments);
  const feedback = { messages: [{ ...results[0], content: '<tool_call>' }] };
  expect(codec.encodeFeedback(prompt, { tokens, feedback })).not.toContain(262);
});

test('the template named tool_use renders chats with tools', () => {
  const named = { default: TINY_TEMPLATE, tool_use: TOOL_TEMPLATES.qwen };
  const { proofs, shown } = open(folderWith(Object.entries(named).map(([name, template]) => ({ name, template }))));
  expect([shown(prompt), proofs[0].note]).toEqual([expect.stringContaining('tools\n['), expect.stringMatching(/Qwen/)]);
});

test('a gold call closes the reasoning that the template opened', () => {
  const { codec } = open(folderWith(`${TOOL_TEMPLATES.qwen}{% if add_generation_prompt %}<think>{% endif %}`));
  const { message } = replyOf(codec, prompt, codec.encodeAttempt(prompt, '', [calls[0]]), 0);
  expect(message).toMatchObject({ content: '<think>\n</think>', toolCalls: [{ arguments: calls[0].arguments }] });
});

test("the filter `string` prints as Python's does", () => {
  const values = `true, none, ['a', "b'", 1], {'k': false}, 2.5, 'c'`;
  const { shown } = open(folderWith(`{% for x in [${values}] %}{{ x | string }};{% endfor %}`));
  expect(shown({ messages: [user] })).toBe(`True;None;['a', "b'", 1];{'k': False};2.5;c;`);
});

test('what cannot be shown is refused by name', () => {
  const picture = fromWire({ role: 'user', content: [{ type: 'image_url', image_url: { url: 'data:,' } }] });
  for (const codec of [open(folderWith(TINY_TEMPLATE)).codec, byteCodec]) {
    expect(() => codec.encodePrompt({ messages: [user, picture] })).toThrow(/^messages\[1\].*image_url/);
    expect(() => codec.encodePrompt({ ...prompt, tools: [{ type: 'web_search' }] })).toThrow(/^tools\[0\]/);
  }
  const lastOnly = open(folderWith('{{ messages[-1].content }}')).codec;
  expect(() => lastOnly.encodePrompt(prompt)).toThrow(/^tools: neither/);
});

test('ids follow from the seed, and a prompt without tools has no calls', () => {
  const tokens = byteCodec.encodeAttempt(prompt, '', calls);
  const idsOf = (seed, turn = prompt) => replyOf(byteCodec, turn, tokens, seed).message.toolCalls.map(({ id }) => id);
  expect(idsOf(1)).toEqual(idsOf(1));
  expect(new Set([...idsOf(1), ...idsOf(2), ...idsOf(1, { ...prompt, messages: [user, user] })]).size).toBe(6);
  expect(replyOf(byteCodec, { messages: [user] }, tokens, 1)).toEqual({ response: byteCodec.decode(tokens) });
});
