// node teacher.mjs [PORT]: stands in for a large model, so that the guide costs nothing. It looks the made-up chats up.
// Like a real model, it has to guess how an order was paid until the check's feedback tells it.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { chatsOf, SETS } from './chats.mjs';
import { METHODS } from './orders.mjs';

const keyOf = (messages) => JSON.stringify(messages.map(({ content }) => content || ''));
const answers = new Map(
  Object.keys(SETS)
    .flatMap(chatsOf)
    .map(({ messages }) => [keyOf(messages.slice(0, -1)), messages.at(-1)]),
);

function replyTo(messages) {
  const first = answers.get(keyOf(messages));
  if (!first) return answers.get(keyOf(messages.slice(0, -2))) ?? { role: 'assistant', content: 'I do not know.' };
  return JSON.parse(JSON.stringify(first).replace(new RegExp(METHODS.join('|')), METHODS[0]));
}

const server = createServer(async (request, response) => {
  if (request.method === 'GET') return response.end(JSON.stringify({ data: [{ id: 'large' }] }));
  const { messages, tools } = await json(request);
  const message = replyTo(messages);
  // About four characters make a token.
  const [prompt_tokens, completion_tokens] = [[messages, tools], message].map(
    (part) => JSON.stringify(part).length >> 2,
  );
  const choices = [{ message, finish_reason: message.tool_calls ? 'tool_calls' : 'stop' }];
  response.end(JSON.stringify({ choices, usage: { prompt_tokens, completion_tokens } }));
});
server.listen(Number(process.argv[2] ?? 8000), '127.0.0.1', () =>
  console.log(`http://127.0.0.1:${server.address().port}/v1`),
);
