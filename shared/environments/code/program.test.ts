import { expect, test } from 'vitest';
import { verify } from '../verify.js';

const TWICE = {
  env: 'code',
  entryPoint: 'twice',
  tests: [{ args: [2], expected: 4 }],
  hiddenTests: [{ args: [-3], expected: -6 }],
};
const F = '```';
const block = (text, language = 'js') => `${F}${language}\n${text}\n${F}`;
const [CODE, WRONG_CODE] = ['2 * n', 'n'].map((body) => `function twice(n) {\n  return ${body};\n}`);
const [RIGHT, WRONG] = [block(CODE), block(WRONG_CODE)];
const reasonOf = (parts) => verify(TWICE, [parts].flat().join('\n\nAlso:\n')).reason;

test.each([
  [[RIGHT, block('console.log(twice(2)); // 4')]],
  [[RIGHT, block("const { twice } = require('./twice');\ntwice(2);"), block("import twice from './twice.js';")]],
  [[RIGHT, block("const twice = require('./a').twice;"), block('module.exports = { twice };')]],
  [[RIGHT, block("node -e 'twice(2)'", 'bash'), block("4\nit's done", ''), block('twice = 4', 'text')]],
  [[RIGHT, block('def twice(n):\n  return n', 'python'), block('function twice(n: number) { return 2 * n }', 'ts')]],
  [[RIGHT, block('function twice(n) {'), block('return 2 * n;')]],
  [[RIGHT, `${F}js\nconsole.log(twice(`]],
  [[WRONG, RIGHT, block('twice(2)')]],
  [[block('export default (n) => 2 * n'), block('twice(2)')]],
  [[block('const k = 2'), block('const times = (a) => k * a'), block('const twice = (n) => times(n)')]],
  [[block('const twice = (n) => times(n)'), block('export function times(a) { return 2 * a }\nthrow 1')]],
  [
    [
      block('const table = {};\ntable.k = 2;'),
      block('const twice = (n) => table.k * n'),
      block('const n = twice(table.x.y)'),
    ],
  ],
  [[block(`const k = 2;\n${WRONG_CODE}`), block('const twice = (n) => k * n')]],
  [[block('const k = 3'), block('const k = 2; const twice = (n) => k * n')]],
  [`${RIGHT}\n${F}`],
  [`${RIGHT}\n${F}\nHope that helps.`],
  [[`${RIGHT}\n${F}`, block('twice(2)')]],
  ...['</answer>', '.', '<|im_end|>', '</s>', ' Done.', F].map((tail) => [`<answer>${RIGHT}${tail}`]),
  [`${F}js\n${CODE}${F}</answer>`],
  [[`${F}js\n${CODE} // done${F}`, block('twice(2)')]],
  [`${F}${CODE}\n${F}`],
  [`${F}javascript ${CODE}\n${F}`],
  [`${F}// Doubles it.\n${CODE}\n${F}`],
  [`So: ${F}js const twice = (n) => 2 * n${F} and no more.`],
  [[`Put it between ${F} marks.`, block(CODE, 'JavaScript title="a.js"')]],
  [block(`/**\n * ${F}js\n * twice(2)\n * ${F}\n */\n${CODE}`)],
  [block(`/*\n${F}\ntwice(2)\n${F}\n*/\n// ${F}\n${CODE}`)],
  [block(`const [a, b, c] = ['${F}', /${F}/g, \`\n\\\`\\\`\\\`\n\${1}\`];\n${CODE}`)],
  [[block(`const tags = ['<think>', "</think>", /\\[THINK]/];\n${CODE}`), 'It knows `</think>`.']],
  [`~~~js\n${CODE}\n~~~`],
  [`1. First:\n   ${F}js\n   ${CODE}\n   ${F}`],
])('%j passes', (parts) => expect(reasonOf(parts)).toBe('correct'));

test.each([
  [[RIGHT, WRONG], 'wrong_output'],
  [[RIGHT, WRONG, block('twice(2)')], 'wrong_output'],
  [[RIGHT, block(WRONG_CODE, 'text')], 'wrong_output'],
  [[RIGHT, block('export default (n) => n')], 'wrong_output'],
  [[RIGHT, block('exports.twice = (n) => n')], 'wrong_output'],
  [[RIGHT, block('function twice(n) { return n +')], 'syntax_error'],
  [[RIGHT, `${F}\nfunction twice(n) {`], 'no_answer'],
  [[block('const k = 2'), block('const k = 3'), block('const twice = (n) => k * n')], 'wrong_output'],
  [[block('/* never closed')], 'syntax_error'],
  [[block('twice(2)'), block('4', 'text')], 'exception'],
])('%j is %s', (parts, reason) => expect(reasonOf(parts)).toBe(reason));
