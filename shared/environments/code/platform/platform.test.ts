import { describe, expect, test } from 'vitest';
import { Rng } from '../../../random.js';
import { verify } from '../../verify.js';

const rng = new Rng('platform');
const pick = (list) => list[rng.int(list.length)];
const many = (count, make) => Array.from({ length: count }, make);
const word = (letters, most = 5) => many(rng.int(most + 1), () => pick([...letters])).join('');
/** Each option has one of its values, or is left out. */
const some = (options) =>
  Object.fromEntries(Object.entries(options).flatMap(([name, values]) => (rng.int(2) ? [[name, pick(values)]] : [])));
const graded = (program, tests) => verify({ env: 'code', entryPoint: 'f', tests }, `\`\`\`js\n${program}\n\`\`\``);

const ASCII = many(95, (_, n) => String.fromCharCode(32 + n)).join('');
const NUMBERS = ['numeric', '2-digit'];
const dateOptions = () => ({
  timeZone: 'UTC',
  ...some({ weekday: ['long', 'short'], year: NUMBERS, month: [...NUMBERS, 'long', 'short'], day: NUMBERS }),
  ...(rng.int(2) && some({ hour: NUMBERS, minute: NUMBERS, second: NUMBERS, hour12: [true] })),
});
const time = () => rng.int(2e9) * 2000 - 1e12;
const number = () => Number(`${pick(['', '-'])}${rng.int(10 ** rng.int(9))}5e${rng.int(pick([12, 40])) - 9}`);

// A function, its random arguments, and the least share of those that the sandbox has to support.
test.each([
  ['(a, b) => a.localeCompare(b, "en")', () => [word(ASCII, 2), word(ASCII, 2)], 1],
  [
    '(a, b, options) => new Intl.Collator("en", options).compare(a, b)',
    () => [
      ...many(2, pick([() => word('aA01 9', 4), () => word('eEéèÊëěēęė', 2), () => word('aåäãăçcñő', 2)])),
      some({ sensitivity: ['base', 'accent', 'case', 'variant'], numeric: [true], caseFirst: ['upper', 'lower'] }),
    ],
    1,
  ],
  [
    '(n, options) => [n, BigInt(Math.trunc(n)), [n, 1 / 0, NaN, -0]].map((each) => each.toLocaleString("en-US", options))',
    () => [
      number(),
      some({
        style: ['percent', 'currency'],
        currency: ['USD', 'EUR', 'GBP'],
        useGrouping: [false],
        minimumFractionDigits: [0, 1, 4],
        maximumFractionDigits: [0, 2, 8],
        minimumIntegerDigits: [2, 5],
      }),
    ],
    1,
  ],
  ...['toLocaleDateString', 'toLocaleTimeString', 'toLocaleString'].map((method) => [
    `(time, options) => new Date(time).${method}("en-US", options)`,
    () => [time(), dateOptions()],
    0.2,
  ]),
  ['(time, options) => Intl.DateTimeFormat("en-US", options).format(time)', () => [time(), dateOptions()], 0.2],
  ['(text) => btoa(text)', () => [word('ab\0ÿé ā', 7)], 1],
  ['(text) => atob(text)', () => [word('aZ9+/= ', 9)], 1],
  ['(text) => [...new TextEncoder().encode(text)]', () => [word(['a', 'é', '€', '😀', '\ud800'])], 1],
  [
    '(bytes, fatal) => new TextDecoder("utf-8", { fatal }).decode(Uint8Array.from(bytes))',
    () => [many(rng.int(6), () => pick([65, 0x80, 0x9f, 0xbb, 0xbf, 0xc2, 0xe0, 0xed, 0xef, 0xf0, 0xf4])), !rng.int(3)],
    1,
  ],
])('%s gives what Node gives', (source, draw, least) => {
  const program = `function f(...args) { try { return (${source})(...args) } catch (error) { return 'threw ' + error.name } }`;
  const inNode = new Function(`return ${program}`)();
  const results = many(400, () => {
    const args = draw();
    // Some versions of Node put a narrow space before AM and PM.
    const expected = JSON.parse(JSON.stringify(inNode(...args)).replaceAll('\u202f', ' '));
    return graded(program, [{ args, expected }]);
  });
  expect(results.filter(({ correct }) => correct === false).map(({ detail }) => detail)).toEqual([]);
  expect(results.filter(({ correct }) => correct).length).toBeGreaterThanOrEqual(least * results.length);
});

describe('what the sandbox lacks', () => {
  const tests = [
    { args: ['http://a.b/'], expected: true },
    { args: ['?'], expected: false },
  ];

  test.each([
    ['const f = (s) => { try { return new URL(s).protocol === "http:" } catch { return false } }', 'URL'],
    ['const f = (s) => { try { new URL(s); return true } catch { return false } }', 'URL'],
    ['const f = (s) => URL.canParse(s)', 'URL'],
    ['const all = new Intl.Segmenter(); const f = (s) => [...all.segment(s)].length > 1', 'Intl.Segmenter'],
    ['const dot = (1000).toLocaleString("de-DE")[1]; const f = (s) => s.includes(dot)', 'other locales'],
    ['const f = (s) => /(h?)/.test(s) && RegExp.$1 === "h"', 'RegExp.$1'],
    ['const f = (s) => WebAssembly.validate(s)', 'WebAssembly'],
  ])('gives %s no verdict', (program, what) =>
    expect(graded(program, tests).error).toEqual({ code: 'unsupported', message: expect.stringContaining(what) }),
  );

  test.each([
    'const f = () => { throw new ReferenceError("\'URL\' is not defined") }',
    'const f = () => { throw new Error("URL is not available here") }',
    'const f = () => { Intl.Segmenter; typeof URL; return 0 } // new URL()',
    'const f = (s) => { new URL(s); return 0 }',
    'const f = (s) => { try { new Intl.Segmenter() } catch {} return 0 }',
    'const f = (s) => (s === "?" ? 0 : URL.canParse(s))',
    'const f = (s) => (s === "?" ? URL.canParse(s) : 0)',
    'const f = (s) => { if (s !== "?") try { URL.canParse(s) } catch {} return true }',
    'try { crypto.randomUUID() } catch {} const f = () => 0',
    'const f = (s) => { try { URL.canParse(s) } catch {} for (;;); }',
    'URL.canParse(""); const f = (',
    'const f = (s) => Buffer.from(s)',
  ])('does not excuse %s', (program) => expect(graded(program, tests).correct).toBe(false));

  test.each([
    'const f = (s) => { try { crypto.randomUUID() } catch {} return s !== "?" }',
    'class Event {} const URL = 1; function Request() {} const f = (s) => s !== "?"',
    'const f = (s) => s !== "?"; setTimeout(() => f(1)); performance.now(); queueMicrotask(f)',
  ])('does not hinder %s', (program) => expect(graded(program, tests).correct).toBe(true));
});
