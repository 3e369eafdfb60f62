import { textOf } from '../../openai/wire.js';
import type { Environment } from '../environment.js';
import { expectText } from '../response-type.js';
import { type ChatProblem, chatProblemSchema } from './problem.js';
import { checkReply, verifyReply } from './verdicts.js';

const WEATHER = {
  name: 'get_weather',
  description: 'The weather in a city today.',
  parameters: {
    type: 'object',
    properties: { city: { type: 'string' }, unit: { enum: ['celsius', 'fahrenheit'] } },
    required: ['city', 'unit'],
  },
};
const CALL = { name: 'get_weather', arguments: '{"city": "Oslo", "unit": "celsius"}' };

/** `chat` as an `Environment`, which knows text alone. The loop plays it through `tasks/chat-task.ts`. */
export const chat: Environment<ChatProblem> = {
  name: 'chat',
  problemSchema: chatProblemSchema,
  verify: (problem, response) => verifyReply(problem, { content: expectText('chat', response) }),
  liveCheck: (problem, response) => checkReply(problem, { content: expectText('chat', response) }),
  isSlow: true,
  aids: {
    example: {
      env: 'chat',
      messages: [{ role: 'user', content: 'How warm is it in Oslo, in Celsius?' }],
      tools: [{ type: 'function', function: WEATHER }],
      answer: { role: 'assistant', content: null, tool_calls: [{ id: 'call_1', type: 'function', function: CALL }] },
    },
  },
  chat: {
    template: '{problem}',
    statement: ({ messages }) => textOf(messages.findLast(({ role }) => role === 'user')?.content),
    feedback: (_problem, { detail = '' }) => detail,
  },
};
