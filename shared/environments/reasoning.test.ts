import { expect, test } from 'vitest';
import { answerPart, KNOWN_TAGS, withThinkTags } from './reasoning.js';
import { verify } from './verify.js';

const HARMONY = ['<|channel|>analysis<|message|>', '<|end|><|start|>assistant<|channel|>final<|message|>'];
const ANSWERS = [
  [{ env: 'math', answer: '7' }, '\\boxed{7}'],
  [{ env: 'maze', grid: '*****\n*S.E*\n*****\n*****\n*****' }, '<answer>RR</answer>'],
  [{ env: 'code', entryPoint: 'f', tests: [{ args: [], expected: 7 }] }, '\n```js\nconst f = () => 7;\n```\n'],
];

test.each([...KNOWN_TAGS, HARMONY, ['analysisWe try ', 'assistantfinal']])(
  'only what follows %s ... %s counts',
  (open, close) => {
    for (const [problem, answer] of ANSWERS) {
      const responses = [
        open + answer,
        open + answer + close,
        `${answer + close} no idea`,
        `${open}hm${close}${answer}`,
      ];
      expect(responses.map((response) => verify(problem, response).reason === 'no_answer')).toEqual([
        true,
        true,
        true,
        false,
      ]);
    }
  },
);

test.each([
  ['<think>a</think>b<think>c</think>d', 'b\nd'],
  ['<thinking>a</think>b', 'b'],
  ['[THINK]a</think>b', ''],
  ['<think>a[THINK]b</think>c', 'c'],
  ['<think>it is 5" long</think>the "answer"', 'the "answer"'],
  ["<think>split at '</think>', so 6", ''],
  ['<think>```js\nf(\n</think>```\ng\n```', '```\ng\n```'],
  ['```xml\n<think>6</think>7\n```', '```xml\n\n7\n```'],
  ['<|channel|>final<|message|>7<|return|>', '7'],
  ['<|channel|>analysis<|message|>6<|end|><|start|>assistant<|channel|>commentary<|message|>6', ''],
  ['<|channel|>analysis<|message|>6<|end|><|start|>assistant<|channel|>final <|constrain|>json<|message|>7', '7'],
])('the answer part of %j is %j', (response, answer) => expect(answerPart(response)).toBe(answer));

test.each([
  '7<|end|>',
  'It cuts at `</think>`.',
  'For "a</think>b" it gives "b".',
  "```js\ns.split('<think>')[0]\n```",
  '```js\ns.replace(/<think>[^]*?<\\/think>/g, "") // drops <think> blocks\n```',
  '```js\n/**\n * After </think>.\n */\nconst t = `\n<think>\n`;\n```',
])('%j holds no reasoning', (response) => expect(answerPart(response)).toBe(response));

test('tags of your own are read, and can be passed on as <think>', () => {
  const own = ['Here is my thought process:', 'Here is my response:'];
  for (const [response, answer] of [
    [`${own[0]} 6 ${own[1]} 7`, ' 7'],
    [`${own[0]} 6 </think> 6`, ''],
    [`6 ${own[1]}"7"`, '"7"'],
    ['[THINK]6[/THINK]7', '7'],
  ]) {
    expect([answerPart(response, own), answerPart(withThinkTags(response, own))]).toEqual([answer, answer]);
  }
});
