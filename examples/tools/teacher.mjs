// node teacher.mjs [PORT]: stands in for a large model, so that the guide costs nothing. It looks up the data set's answers.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

const keyOf = ({ messages, tools }) => JSON.stringify([messages[1].content, tools[0].function.description]);
const rows = ['train', 'dev', 'test'].flatMap((split) =>
  readFileSync(`${split}.jsonl`, 'utf8').trim().split('\n').map(JSON.parse),
);
const answers = new Map(rows.map((row) => [keyOf(row), row.messages.at(-1)]));
/** About four characters make a token. */
const tokensOf = (value) => JSON.stringify(value).length >> 2;

const server = createServer(async (request, response) => {
  if (request.method === 'GET') return response.end(JSON.stringify({ data: [{ id: 'large' }] }));
  const chat = await json(request);
  const message = (chat.tools && answers.get(keyOf(chat))) ?? { role: 'assistant', content: 'I do not know.' };
  const choices = [{ message, finish_reason: message.tool_calls ? 'tool_calls' : 'stop' }];
  const usage = { prompt_tokens: tokensOf([chat.messages, chat.tools]), completion_tokens: tokensOf(message) };
  response.end(JSON.stringify({ choices, usage }));
});
server.listen(Number(process.argv[2] ?? 8000), '127.0.0.1', () =>
  console.log(`http://127.0.0.1:${server.address().port}/v1`),
);
