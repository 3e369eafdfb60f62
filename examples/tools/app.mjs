// node app.mjs SET [--limit N]: the shop's app. It sends a set of chats, and counts the right replies, which it knows
// only because the chats are made up.
import { isDeepStrictEqual, parseArgs } from 'node:util';
import OpenAI from 'openai';
import { chatsOf } from './chats.mjs';

const AT_ONCE = 8;
const { positionals, values } = parseArgs({ allowPositionals: true, options: { limit: { type: 'string' } } });
const client = new OpenAI({
  baseURL: process.env.VERK_URL ?? 'http://127.0.0.1:8787/v1',
  apiKey: 'unused on loopback',
});
const callsIn = ({ tool_calls: calls }) => calls?.map(({ function: call }) => [call.name, JSON.parse(call.arguments)]);

const waiting = chatsOf(positionals[0]).slice(0, values.limit && Number(values.limit));
const total = waiting.length;
let right = 0;
async function work() {
  for (let chat = waiting.shift(); chat; chat = waiting.shift()) {
    const { messages, tools } = chat;
    const { choices, verk } = await client.chat.completions.create({
      model: 'large',
      messages: messages.slice(0, -1),
      tools,
    });
    if (verk.accepted && isDeepStrictEqual(callsIn(choices[0].message), callsIn(messages.at(-1)))) right++;
  }
}
await Promise.all(Array.from({ length: AT_ONCE }, work));
console.log(`${right} of ${total} replies were right.`);
