// node ask.mjs DB_ID QUESTION: asks the served loop with OpenAI's own package, and prints each attempt.
import OpenAI from 'openai';

const [db_id, question] = process.argv.slice(2);
const client = new OpenAI({
  baseURL: process.env.VERK_URL ?? 'http://127.0.0.1:8787/v1',
  apiKey: 'unused on loopback',
});
const reply = await client.chat.completions.create({
  model: 'sql',
  messages: [],
  verk: { problem: { db_id, question } },
});
for (const { content, feedback } of reply.verk.attempts)
  console.log(feedback ? `${content}\n  -> ${feedback}` : content);
console.log(`${reply.verk.accepted ? 'Accepted' : 'Not accepted'}, after ${reply.usage.total_tokens} tokens in all.`);
