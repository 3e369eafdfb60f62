// Finds the form of a model's calls by trying each: many templates drop tools without a word.
import { isDeepStrictEqual } from 'node:util';
import { VerkError } from '../../../../shared/errors.js';
import type { Message, Tool } from '../../../../shared/message.js';
import type { ToolProof } from '../../codecs/codec.js';
import { type Call, readReply, type ToolForm } from '../../codecs/tool-forms/form.js';
import { hermes } from '../../codecs/tool-forms/hermes.js';
import { isJson } from '../../codecs/tool-forms/json-call.js';
import { llama } from '../../codecs/tool-forms/llama.js';
import { qwen } from '../../codecs/tool-forms/qwen.js';
import { ChatTemplate, readTemplate, type TemplateArgs } from '../chat-template.js';
import type { TextTokenizer } from '../tokenizer.js';
import { compactTemplate, isCompact } from './compact.js';
import { NO_CALLS, ToolTemplate, WORDS } from './tool-template.js';

const COMPACT = "verk's compact form";

const NAME = 'book_table';
const ARGUMENTS = { guest_name: 'Zoë "Z"', phone: '123', seats: 4, outdoors: true, dishes: [{ name: 'soup' }] };
const TYPES = { guest_name: 'string', phone: 'string', seats: 'integer', outdoors: 'boolean', dishes: 'array' };
const properties = Object.fromEntries(Object.entries(TYPES).map(([key, type]) => [key, { type, description: key }]));
const parameters = { type: 'object', properties, required: ['guest_name'] };
const TOOLS: Tool[] = [{ type: 'function', function: { name: NAME, description: 'Books a table.', parameters } }];
const CALL: Call = { name: NAME, arguments: JSON.stringify(ARGUMENTS) };
const QUESTION: Message = { role: 'user', content: 'A table, please.' };
const RESULT: Message = { role: 'tool', toolCallId: 'call00000', content: 'Table 71 is booked' };

const valuesOf = (calls: Call[]): unknown[] =>
  calls.map((call) => [call.name, isJson(call.arguments) && JSON.parse(call.arguments)]);
const withoutSpace = (text: string): string => text.replace(/\s/g, '');

/** Whether calls come back as they went in, through the template, the tokenizer and the parser. */
function comeBack(calls: Call[], template: ToolTemplate, tokenizer: TextTokenizer): boolean {
  const text = tokenizer.decode(tokenizer.encode(template.write(calls, TOOLS)));
  const reply = readReply(text, template.form, TOOLS);
  return reply?.content === '' && isDeepStrictEqual(valuesOf(reply.calls), valuesOf(calls));
}

/** Whether the model is shown the tools, and a call's result, and has to write nothing but the call. */
function showsAll(template: ToolTemplate): boolean {
  const prompt = template.render([QUESTION], TOOLS);
  const call = template.write([CALL], TOOLS);
  const [beforeCall] = template.turn('', [CALL], TOOLS).split(call);
  const [beforeWords] = template.turn(WORDS, [], TOOLS).split(WORDS);
  const calling: Message = { role: 'assistant', content: '', toolCalls: [{ id: 'call00000', ...CALL }] };
  const [, afterCall = ''] = template.render([QUESTION, calling, RESULT], TOOLS).split(call);
  // A retry is rendered after words that stand for the attempt, so the template must go on from both alike.
  const [, afterWords = ''] = template
    .render([QUESTION, { role: 'assistant', content: WORDS }, RESULT], TOOLS)
    .split(WORDS);
  return (
    [NAME, ...Object.keys(TYPES)].every((word) => prompt.includes(word)) &&
    withoutSpace(beforeCall) === withoutSpace(beforeWords) &&
    afterCall.includes(RESULT.content) &&
    withoutSpace(afterCall) === withoutSpace(afterWords)
  );
}

/** The first form in which `chat` passes, or else why it has none. */
function firstToPass(chat: ChatTemplate, forms: ToolForm[], tokenizer: TextTokenizer): ToolTemplate | string {
  let why = NO_CALLS;
  for (const form of forms) {
    for (const callsATurn of ['any', 'one'] as const) {
      const template = new ToolTemplate(chat, tokenizer, form, callsATurn);
      try {
        const tried = [[CALL], [CALL, CALL]];
        if (showsAll(template) && tried.every((calls) => comeBack(calls, template, tokenizer))) return template;
      } catch (error) {
        if (!(error instanceof VerkError)) throw error;
        if (error.message !== NO_CALLS) why = error.message;
      }
    }
  }
  return why;
}

/** The model's own template if its calls can be read, and else the compact form. Throws if that fails too. */
export function proveTools(
  folder: string,
  tokenizer: TextTokenizer,
  args?: TemplateArgs,
): { template: ToolTemplate; proof: ToolProof } {
  const own = readTemplate(folder, 'tool_use');
  const found = firstToPass(new ChatTemplate(folder, args, own), [hermes, llama, qwen], tokenizer);
  if (found instanceof ToolTemplate) {
    const name = isCompact(own) ? COMPACT : found.form.name;
    const note = `Tool calls are in ${name}, as a round trip through the model's chat template shows.`;
    return { template: found, proof: { note } };
  }
  let why = found;
  for (const toolsIn of ['system', 'user'] as const) {
    const source = compactTemplate(readTemplate(folder), toolsIn);
    const compact = firstToPass(new ChatTemplate(folder, args, source), [hermes], tokenizer);
    if (compact instanceof ToolTemplate) {
      return { template: compact, proof: { note: `Tool calls are in ${COMPACT}, since ${found}.`, template: source } };
    }
    why = compact;
  }
  throw new VerkError('bad_chat', `tools: neither this model's own form nor ${COMPACT} will do, since ${why}`);
}
