// Writes each set of chats here. Only train.jsonl and test.jsonl keep their answers.
import { writeFileSync } from 'node:fs';
import { chatsOf, SETS } from './chats.mjs';

for (const name of Object.keys(SETS)) {
  const end = ['train', 'test'].includes(name) ? undefined : -1;
  const rows = chatsOf(name).map(
    ({ messages, tools }) => `${JSON.stringify({ messages: messages.slice(0, end), tools })}\n`,
  );
  writeFileSync(new URL(`${name}.jsonl`, import.meta.url), rows.join(''));
  console.log(`Wrote ${rows.length} chats to ${name}.jsonl`);
}
