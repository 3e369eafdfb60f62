import { setTimeout as sleep } from 'node:timers/promises';
import { range } from '../../shared/arrays.js';
import { sum } from '../../shared/statistics.js';
import { MOST_CHATS, type Server } from './servers.js';

export interface Case {
  name: string;
  digits: number;
  /** `tag` begins each prompt, and is new each time, so that no cache has seen what follows it. */
  measure(server: Server, tag: string): Promise<number>;
}

const story = (tag: string): string => `${tag}. Write a very long story about a lighthouse keeper, in ten chapters.`;
/** About 1,000 tokens. */
const manual = (tag: string): string =>
  [
    tag,
    ...range(55).map((n) => `Tool ${n} looks up an order by its number and says where it is.`),
    'Which tool is best?',
  ].join('\n');

async function tokensASecond(server: Server, prompts: string[], maxTokens: number): Promise<number> {
  const started = performance.now();
  const replies = await Promise.all(prompts.map((prompt) => server.chat(prompt, maxTokens)));
  return sum(replies.map(({ tokens }) => tokens)) / ((performance.now() - started) / 1000);
}

async function shortChatDuring(long: Promise<unknown>, server: Server, tag: string): Promise<number> {
  if (await Promise.race([long, sleep(500)])) throw new Error(`${server.name} ended the long chat too soon`);
  const [{ seconds }] = await Promise.all([server.chat(`${tag}? Name three colours.`, 4), long]);
  return seconds;
}

export const CASES: Case[] = [
  {
    name: 'one chat, tokens a second',
    digits: 0,
    measure: (server, tag) => tokensASecond(server, [story(tag)], 128),
  },
  {
    name: `${MOST_CHATS} chats at once, tokens a second`,
    digits: 0,
    measure: (server, tag) =>
      tokensASecond(
        server,
        range(MOST_CHATS).map((n) => story(`${n} ${tag}`)),
        64,
      ),
  },
  {
    name: 'a chat of 4 tokens that arrives during one of 200, seconds',
    digits: 2,
    measure: (server, tag) => shortChatDuring(server.chat(story(tag), 200), server, tag),
  },
  {
    name: 'the same while a prompt of 1,000 tokens is read, seconds',
    digits: 2,
    measure: (server, tag) => shortChatDuring(server.chat(manual(tag), 1), server, tag),
  },
  {
    name: 'such a prompt again, as a share of its first time',
    digits: 3,
    async measure(server, tag) {
      const first = await server.chat(manual(tag), 1);
      return (await server.chat(manual(tag), 1)).seconds / first.seconds;
    },
  },
];
