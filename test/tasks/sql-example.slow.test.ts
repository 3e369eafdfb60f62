// The task of examples/sql in the real workerd, with a database of a user's own beside the made-up ones.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { WORDS } from '../../examples/sql/words.js';
import { scratchFolder } from '../support/scratch.js';
import { pack, serveSqlExample } from './sql-project.js';

const SHOP = `CREATE TABLE city (id INTEGER PRIMARY KEY, name TEXT, "home state" TEXT, people INTEGER);
  INSERT INTO city VALUES (1, 'Austin', 'TX', 900), (2, 'Dallas', 'TX', 1300), (3, 'Reno', 'NV', 260), (4, 'O''Fallon', 'MO', 90), (5, 'Waco', 'TX', 140);
  CREATE TABLE shop (city INTEGER REFERENCES city, sales REAL);
  INSERT INTO shop VALUES (1, 0.1), (1, 0.2), (2, 0.7), (3, 5);
  CREATE TABLE tag (word TEXT PRIMARY KEY) WITHOUT ROWID;
  CREATE VIEW big AS SELECT name FROM city WHERE people > 500;`;

const project = scratchFolder();
let edge;
beforeAll(async () => {
  edge = await serveSqlExample(project, { shop: SHOP });
});
afterAll(() => edge.stop());

const asking = (query) => ({ env: 'sql', db_id: 'shop', question: 'Q', query });
const grade = async (gold, response) =>
  (await edge.client.verify([{ problem: asking(gold), response }], { feedback: true }))[0];
const TEXAS = `SELECT name FROM city WHERE "home state" = 'TX'`;
const COUNT = `SELECT count(*) FROM city WHERE "home state" = 'TX'`;
const ENDLESS = 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)';

test.each([
  [TEXAS, `${TEXAS} ORDER BY people DESC;`, 'correct'],
  [TEXAS, '<think>SELECT 1</think>Like so:\n```sql\nselect name from city where "home state" = "TX"\n```', 'correct'],
  [`${TEXAS} ORDER BY people`, TEXAS, 'wrong_result'],
  ['SELECT * FROM (SELECT name FROM city ORDER BY people)', 'SELECT name FROM city', 'correct'],
  ['SELECT "home state" FROM city', 'SELECT DISTINCT "home state" FROM city', 'wrong_result'],
  ['SELECT sum(sales) FROM shop', 'SELECT sum(sales) FROM (SELECT * FROM shop ORDER BY sales DESC)', 'correct'],
  ['SELECT * FROM big', 'SELECT name FROM city WHERE people > 500', 'correct'],
  [COUNT, 'SELECT 3', 'lucky'],
  [COUNT, 'SELECT count(*) FROM city WHERE people > 200', 'lucky'],
  ['SELECT name FROM city ORDER BY people DESC LIMIT 1', "SELECT 'Dallas'", 'lucky'],
  [TEXAS, 'SELECT name FROM city WHERE id IN (1, 2, 5)', 'lucky'],
])('against %s, %j passes the live check and is %s', async (gold, response, reason) => {
  expect(await grade(gold, response)).toMatchObject({ correct: reason === 'correct', reason, accepted: true });
});

test.each([
  ['SELECT nme FROM city', 'sql_error', 'Error: no such column: nme'],
  [
    "SELECT id FROM city WHERE name = 'ofallon'",
    'empty_result',
    "No rows. name has 'Austin', 'Dallas', 'O''Fallon', 'Reno', 'Waco'.",
  ],
  ["SELECT count(*) FROM city c WHERE c.name = 'reno'", 'empty_result', expect.stringContaining("'Reno'")],
  ['SELECT name FROM city WHERE people < 0', 'empty_result', 'No rows.'],
  ['', 'no_query', 'There is no query.'],
  ['SELECT random()', 'sql_error', expect.stringContaining('not authorized')],
  ...[
    'DROP TABLE city',
    'DELETE FROM city RETURNING name',
    'PRAGMA query_only = 0',
    "ATTACH ':memory:' AS other",
    'VACUUM',
    'BEGIN',
    'EXPLAIN SELECT 1',
    'SELECT 1; DROP TABLE city',
  ].map((sql) => [sql, 'not_a_read', 'Only one SELECT is allowed.']),
  ...[
    `${ENDLESS} SELECT count(*) FROM n`,
    `${ENDLESS} SELECT i FROM n`,
    `${ENDLESS} SELECT zeroblob(900) || i FROM n ORDER BY 1`,
    `${ENDLESS} SELECT max(instr(hex(zeroblob(490)) || i, hex(zeroblob(245)) || 'x')) FROM n`,
    'SELECT zeroblob(200000000)',
    `SELECT count(*) FROM ${Array.from({ length: 30 }, (_, n) => `city c${n}`)}`,
    `SELECT '${'x'.repeat(3000)}'`,
  ].map((sql) => [sql, 'too_costly', expect.any(String)]),
])('the live check rejects response %#, and the database is unharmed', async (response, reason, feedback) => {
  expect(await grade(TEXAS, response)).toMatchObject({ correct: false, accepted: false, reason, feedback });
  expect(await grade(COUNT, COUNT)).toMatchObject({ correct: true });
});

test.each([
  `SELECT ${'('.repeat(990)}1${')'.repeat(990)}`,
  `SELECT 1${'+1'.repeat(990)}`,
  `SELECT ${'~'.repeat(1990)}1`,
  `SELECT ${'(SELECT '.repeat(200)}1${')'.repeat(200)}`,
  `WITH t0 AS (SELECT 1 a)${Array.from({ length: 28 }, (_, n) => `, t${n + 1} AS (SELECT * FROM t${n} UNION ALL SELECT * FROM t${n})`).join('')} SELECT max(a) FROM t28`,
  "SELECT printf('%.*c', 2000000000, 'x')",
])('query %#, which is hard to compile, is a wrong answer and no crash', async (response) => {
  expect(await grade(TEXAS, response)).toMatchObject({ correct: false });
  expect(await grade(COUNT, COUNT)).toMatchObject({ correct: true });
});

test('the live check needs no gold, and takes a count of 0 that no misspelling explains', async () => {
  const response = "SELECT count(*) FROM city WHERE name = 'Reno' AND people > 999";
  expect(await edge.client.liveCheck([{ problem: asking(undefined), response }])).toEqual([{ accepted: true }]);
});

test.each([
  [asking('SELECT nme FROM city'), 'the gold query fails'],
  [asking('SELECT name FROM city WHERE 0'), 'finds nothing'],
  [asking(undefined), 'is needed'],
  [{ ...asking(TEXAS), db_id: 'other' }, 'no database "other"'],
])('problem %# has no verdict, where a reward would mean nothing', async (problem, words) => {
  const error = { code: 'broken_problem', message: expect.stringContaining(words) };
  expect(await edge.client.verify([{ problem, response: 'SELECT 1 WHERE 0' }])).toEqual([{ error }]);
});

test('made-up problems are solved by their gold, hide its spelling, and share no word across the splits', async () => {
  const { problems } = await edge.client.problems({ env: 'sql', split: 'test', count: 150, tables: 2 });
  const verdicts = await edge.client.verify(problems.map((problem) => ({ problem, response: problem.query })));
  expect(verdicts.filter(({ correct, accepted }) => !correct || !accepted)).toEqual([]);
  const shown = async (more) => {
    const { prompts } = await edge.client.prompts({ problems: problems.map((problem) => ({ ...problem, ...more })) });
    return (
      prompts.filter(({ messages }, at) => messages[0].content.includes(problems[at].query.split("'")[1])).length / 150
    );
  };
  expect([(await shown({})) < 0.5, await shown({ pasteValues: true })]).toEqual([true, 1]);
  const [train, held] = Object.values(WORDS).map((words) => Object.values(words).flat(2));
  expect(held.filter((word) => train.includes(word))).toEqual([]);
});

test('pack.mjs names a file that is no database', () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'notes.db'), 'text');
  expect(() => pack(project, folder)).toThrow(/notes\.db is no SQLite database/);
});
