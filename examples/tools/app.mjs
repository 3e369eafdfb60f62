// node app.mjs CHATS: an app on the AI SDK. It sends each chat of a file without its answer, and prints the row with
// the reply as `response`, which `verk verify` can grade.
import { readFileSync } from 'node:fs';
import { createOpenAI } from '@ai-sdk/openai';
import { generateText, jsonSchema, tool } from 'ai';

const AT_ONCE = 32;
const openai = createOpenAI({ baseURL: process.env.VERK_URL ?? 'http://127.0.0.1:8787/v1', apiKey: 'unused' });

async function replyTo({ messages: [system, user], tools, metadata }) {
  const { text, toolCalls } = await generateText({
    model: openai.chat(process.env.MODEL ?? 'large'),
    system: system.content,
    prompt: user.content,
    tools: Object.fromEntries(
      tools.map(({ function: { name, description, parameters } }) => [
        name,
        tool({ description, inputSchema: jsonSchema(parameters) }),
      ]),
    ),
    temperature: 0,
    providerOptions: { openai: { metadata } },
  });
  const calls = toolCalls.map(({ toolCallId: id, toolName: name, input }) => ({
    id,
    type: 'function',
    function: { name, arguments: JSON.stringify(input) },
  }));
  return { role: 'assistant', content: text, tool_calls: calls };
}

const waiting = readFileSync(process.argv[2], 'utf8').trim().split('\n').map(JSON.parse).values();
async function work() {
  for (const row of waiting) console.log(JSON.stringify({ ...row, response: await replyTo(row) }));
}
await Promise.all(Array.from({ length: AT_ONCE }, work));
