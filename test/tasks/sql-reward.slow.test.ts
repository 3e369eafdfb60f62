// What the reward of examples/sql pays and refuses, on databases with the features that real ones have.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { scratchFolder } from '../support/scratch.js';
import { DATABASES } from './sql-databases.js';
import { serveSqlExample } from './sql-project.js';

const project = scratchFolder();
let edge;
beforeAll(async () => {
  edge = await serveSqlExample(project, DATABASES);
});
afterAll(() => edge.stop());

const asking = (id: string, query?: string) => ({ env: 'sql', db_id: id, question: 'Q', query });
const grade = async (id: string, gold: string, response: string) =>
  (await edge.client.verify([{ problem: asking(id, gold), response }]))[0];
const check = async (id: string, response: string) =>
  (await edge.client.liveCheck([{ problem: asking(id), response }]))[0];

describe('bounds', () => {
  const RUNNERS = 'SELECT name FROM runner WHERE';
  const GROUPS = 'SELECT coach FROM runner GROUP BY coach HAVING';

  test.each([
    ['keyed', 'SELECT name FROM people WHERE', 'age > 35', 'age >= 35'],
    ['keyed', 'SELECT name FROM older WHERE', 'years > 35', 'years >= 35'],
    ['keyed', 'SELECT k FROM tag WHERE', 'v < 7', 'v <= 7'],
    ['keyed', 'SELECT mail FROM even WHERE', 'id < 50', 'id <= 50'],
    ['club', RUNNERS, 'age < 35', '35 >= age'],
    ['club', RUNNERS, 'age > 35', 'age > 36'],
    ['club', RUNNERS, 'age > -5', 'age >= -5'],
    ['club', RUNNERS, 'age > 10', '1'],
    ['club', RUNNERS, "coach = 'Lu' AND age > 35", "coach = 'Lu' AND NOT age < 35"],
    ['club', RUNNERS, 'age BETWEEN 20 AND 40', 'age > 20 AND age <= 40'],
    ['club', RUNNERS, 'age NOT BETWEEN 20 AND 40', 'age NOT BETWEEN 20 AND 41'],
    ['club', RUNNERS, 'fee > 7.5', 'fee >= 7.5'],
    ['club', RUNNERS, 'fee > 7.5', 'fee > 7.51'],
    ['club', RUNNERS, 'fee > 12', 'fee >= 13'],
    ['club', RUNNERS, "joined > '2021-01-01'", "joined >= '2021-01-01'"],
    ['club', RUNNERS, "joined >= '2021-01-01'", "joined > '2020-12-30'"],
    ['club', RUNNERS, "joined < date('now')", "joined <= date('now')"],
    ['club', RUNNERS, "strftime('%Y', joined) > '2010'", "strftime('%Y', joined) >= '2010'"],
    ['club', RUNNERS, "name < 'K'", "name <= 'K'"],
    ['club', RUNNERS, 'age + points > 100', 'age + points >= 100'],
    ['club', RUNNERS, 'points > age', 'points >= age'],
    ['club', RUNNERS, 'age > (SELECT avg(age) FROM runner)', 'age >= (SELECT avg(age) FROM runner)'],
    ['club', GROUPS, 'count(*) < 9', 'count(id) <= 9'],
    ['club', GROUPS, 'sum(points) > 150', 'sum(points) >= 150'],
    ['club', GROUPS, 'avg(age) > 32', 'avg(age) >= 33'],
    ['club', 'SELECT coach, sum(age) AS n FROM runner GROUP BY 1 HAVING', 'sum(age) > 100', 'n >= 100'],
    ['school', 'SELECT seats FROM class WHERE', "held < '2024-04-01'", "held <= '2024-03-31'"],
    ['odd', 'SELECT qty FROM item WHERE', 'total > 10', 'total >= 10'],
    ['big', 'SELECT id FROM sale WHERE', "shop = 'shop3' AND amount > 1501", "shop = 'shop3' AND amount >= 1501"],
  ])('in %s, %s %s is not %s, whichever is the gold', async (id, start, one, other) => {
    expect(await grade(id, `${start} ${one}`, `${start} ${other}`)).toMatchObject({ reason: 'lucky' });
    expect(await grade(id, `${start} ${other}`, `${start} ${one}`)).toMatchObject({ reason: 'lucky' });
  });

  test.each([
    ['club', RUNNERS, 'age > 35', 'age >= 36'],
    ['club', RUNNERS, 'age > 35', 'age > 35.5'],
    ['club', RUNNERS, 'age > 35', 'age * 2 > 70'],
    ['club', RUNNERS, 'id < 10', 'NOT id > 9'],
    ['club', RUNNERS, 'points > 0', 'points != 0'],
    ['club', RUNNERS, 'age BETWEEN 20 AND 40', '19 < age AND age < 41'],
    ['club', RUNNERS, "joined > '2020-12-31'", "joined >= '2021-01-01'"],
    ['club', RUNNERS, "strftime('%Y', joined) = '2020'", "joined BETWEEN '2020-01-01' AND '2020-12-31'"],
    ['club', RUNNERS, "joined < date('now')", 'joined < CURRENT_DATE'],
    ['club', RUNNERS, 'age >= 35', 'age > 35 OR age = 35'],
    ['club', GROUPS, 'count(*) >= 3', 'count(*) > 3 OR count(*) = 3'],
    ['club', GROUPS, 'count(*) > 2', 'count(id) >= 3'],
    ['school', 'SELECT name FROM staff WHERE', 'active = 1', 'active > 0'],
    ['school', 'SELECT seats FROM class WHERE', "held < '2024-04-01'", "date(held) <= '2024-03-31'"],
    ['school', 'SELECT held FROM class WHERE', 'seats > 0', 'seats >= 0'],
    ['school', 'SELECT held FROM class WHERE', 'starts < ends', '1'],
    ['big', 'SELECT id FROM sale WHERE', 'amount > 1501', 'amount >= 1502'],
  ])('in %s, %s %s is the same as %s', async (id, start, one, other) => {
    expect(await grade(id, `${start} ${one}`, `${start} ${other}`)).toMatchObject({ correct: true });
    expect(await grade(id, `${start} ${other}`, `${start} ${one}`)).toMatchObject({ correct: true });
  });

  test('no made-up problem pays >= for >', async () => {
    const { problems } = await edge.client.problems({ env: 'sql', split: 'test', count: 200 });
    const bounded = problems.filter(({ query }) => query.includes(' > '));
    const items = bounded.map((problem) => ({ problem, response: problem.query.replace(' > ', ' >= ') }));
    expect(bounded.length).toBeGreaterThan(10);
    expect((await edge.client.verify(items)).map(({ correct }) => correct)).toEqual(bounded.map(() => false));
  });
});

test.each([
  ['keyed', 'SELECT count(*) FROM tag', 'SELECT 3'],
  ['keyed', 'SELECT count(*) FROM setting', 'SELECT 1'],
  ['keyed', 'SELECT owner FROM setting', "SELECT 'Ann' FROM setting"],
  ['keyed', 'SELECT count(*) FROM older', 'SELECT 6'],
  ['keyed', 'SELECT count(*) FROM even', 'SELECT 3'],
  ['keyed', 'SELECT mail FROM even WHERE id = 40', "SELECT 'b@x' FROM even WHERE id = 40"],
  ['keyed', 'SELECT EXISTS (SELECT * FROM people)', 'SELECT 1'],
  ['club', 'SELECT count(*) FROM city', 'SELECT 6'],
  ['odd', "SELECT count(*) FROM notes WHERE notes MATCH 'red'", 'SELECT 2'],
  ['big', "SELECT count(*) FROM sale WHERE buyer = 'buyer number 77'", 'SELECT count(*) FROM sale WHERE id = 77'],
])('in %s, for %s, the constant in %s earns nothing', async (id, gold, response) => {
  expect(await grade(id, gold, response)).toMatchObject({ correct: false, reason: 'lucky' });
});

describe('ties', () => {
  const BY = 'SELECT name FROM runner ORDER BY';
  const BUSIEST = (group: string): string =>
    `SELECT c.name FROM city c JOIN runner r ON r.city_id = c.id GROUP BY ${group} ORDER BY count(*) DESC LIMIT 1`;
  const OLDEST = 'SELECT name FROM runner WHERE age = (SELECT max(age) FROM runner)';

  test.each([
    ['SELECT name FROM runner WHERE id < 10 ORDER BY age', 'SELECT name FROM runner WHERE id < 10 ORDER BY age, name'],
    [`${BY} points DESC LIMIT 1;`, `${BY} points DESC, name LIMIT 1`],
    [`${BY} points DESC LIMIT 3 OFFSET 1`, `${BY} points DESC, name LIMIT 1, 3`],
    [`${BY} points DESC LIMIT 1, 3 -- three`, `${BY} points DESC, name LIMIT 3 OFFSET 1`],
    ['SELECT *, age AS a FROM runner ORDER BY a', 'SELECT *, age FROM runner ORDER BY age, id DESC'],
    [
      'SELECT name, land FROM city UNION SELECT name, coach FROM runner ORDER BY 2',
      'SELECT name, land FROM city UNION SELECT name, coach FROM runner ORDER BY 2, 1 DESC',
    ],
    [BUSIEST('c.id'), BUSIEST('c.name')],
    [
      'SELECT name FROM city WHERE id = (SELECT city_id FROM runner GROUP BY 1 ORDER BY count(*) DESC LIMIT 1)',
      BUSIEST('c.name'),
    ],
    [BUSIEST('c.id'), `SELECT name FROM city WHERE name = (${BUSIEST('c.name')})`],
    [`${BY} age DESC LIMIT 1`, 'SELECT name FROM runner WHERE age >= (SELECT max(age) FROM runner)'],
    [
      'SELECT name, max(age) FROM runner WHERE age > 20',
      'SELECT name, age FROM runner WHERE age > 20 ORDER BY age DESC LIMIT 1',
    ],
    [OLDEST, `${BY} age DESC LIMIT 1`],
    ['SELECT max(age) FROM runner', 'SELECT age FROM runner ORDER BY age DESC LIMIT 1'],
  ])('%s may be answered by %s', async (gold, response) => {
    expect(await grade('club', gold, response)).toMatchObject({ correct: true });
  });

  test.each([
    [`${BY} age`, `${BY} age DESC`],
    ['SELECT name, max(age) FROM runner', 'SELECT name, age FROM runner WHERE id = 11'],
    [`${BY} age, name`, `${BY} age, name DESC`],
    [`${BY} points DESC LIMIT 1`, `${BY} points DESC LIMIT 2`],
    [`${BY} points DESC LIMIT 1`, 'SELECT name FROM runner LIMIT 1'],
    [`${BY} points DESC LIMIT 1`, "SELECT 'Abe'"],
    [`${BY} points DESC LIMIT 2`, "SELECT 'Abe' UNION ALL SELECT 'Abe'"],
    ['SELECT name FROM runner WHERE id = 10', 'SELECT name FROM runner WHERE id = 11'],
  ])('%s is not answered by %s', async (gold, response) => {
    expect(await grade('club', gold, response)).toMatchObject({ correct: false });
  });
});

test.each([
  [
    'club',
    'SELECT city_id, count(*) FROM runner GROUP BY city_id',
    'SELECT c.id, count(*) FROM city c JOIN runner r ON r.city_id = c.id GROUP BY c.id',
  ],
  [
    'club',
    'SELECT count(DISTINCT city_id) FROM runner',
    'SELECT count(*) FROM city WHERE id IN (SELECT city_id FROM runner)',
  ],
  ['school', 'SELECT seats FROM class', 'SELECT seats FROM class JOIN course USING (dept, no)'],
  ['school', 'SELECT seats FROM class', 'SELECT seats FROM class JOIN staff ON id = teacher'],
  ['school', 'SELECT name FROM staff WHERE boss NOT NULL', 'SELECT a.name FROM staff a JOIN staff b ON a.boss = b.id'],
  ['school', 'SELECT count(*) FROM staff', 'SELECT count(name) FROM staff'],
  ['school', 'SELECT count(*) FROM course', 'SELECT count(DISTINCT title) FROM course'],
  ['school', 'SELECT sum(a) FROM loose', 'SELECT total(a) FROM loose'],
  ['odd', "SELECT name FROM people WHERE city = 'Paris'", "SELECT name FROM people WHERE city IN ('Paris')"],
  ['odd', "SELECT body FROM notes WHERE notes MATCH 'red'", "SELECT body FROM notes WHERE body LIKE 'red%'"],
  ['odd', "SELECT data ->> 'size' FROM event", 'SELECT size FROM event'],
  ['odd', 'SELECT total, code FROM item', 'SELECT "unit price" * qty, upper(catégorie) FROM item'],
  [
    'club',
    "SELECT julianday('now') - julianday(joined) FROM runner",
    'SELECT julianday(CURRENT_TIMESTAMP) - julianday(joined) FROM runner',
  ],
  ['club', "SELECT '[[' || id || ']]' FROM city", 'SELECT json_array(json_array(id)) FROM city'],
  ['club', 'SELECT id FROM city', 'SELECT value FROM city, json_each(json_array(city.id))'],
  [
    'sales',
    'SELECT id FROM sale JOIN (SELECT shop s, avg(amount) a FROM sale GROUP BY shop) ON s = shop WHERE amount > a',
    'SELECT id FROM sale x WHERE amount > (SELECT avg(amount) FROM sale WHERE shop = x.shop)',
  ],
  [
    'sales',
    'SELECT shop, group_concat(buyer) FROM sale GROUP BY shop',
    'SELECT shop, group_concat(buyer) FROM sale GROUP BY 1',
  ],
  [
    'big',
    'SELECT group_concat(buyer) FROM sale GROUP BY shop',
    'SELECT group_concat(s.buyer) FROM sale s GROUP BY shop',
  ],
  ['big', 'SELECT group_concat(buyer) FROM sale', "SELECT group_concat(buyer, ',') FROM sale"],
  ['long', "SELECT id FROM doc WHERE body LIKE '%a12%'", "SELECT id FROM doc WHERE instr(body, 'a12')"],
])('in %s, %s may be answered by %s', async (id, gold, response) => {
  expect(await grade(id, gold, response)).toMatchObject({ correct: true });
});

test.each([
  '```sql\nSELECT name FROM city\n```\nIt gives:\n```\nOslo\nLyon\n```',
  '```sql\r\nSELECT name FROM city\r\n```',
  '```SQLite \nSELECT name FROM city\n```\n```python\nwith open(path) as file: pass\n```',
  '```\n-- all of them\nSELECT name FROM city\n```\n```text\nOslo\n```',
  '```sql\nSELECT 1\n```\nNo, rather:\n````sql\nSELECT name FROM city\n````',
  '~~~sql\nSELECT name FROM city\n~~~',
  '```sql SELECT name FROM city```',
  '```SELECT\nname FROM city',
  'SELECT name FROM city\n```\nOslo\n```',
])('the query is found in %j', async (response) => {
  expect(await grade('club', 'SELECT name FROM city', response)).toMatchObject({ correct: true });
});

describe('the live check', () => {
  test.each([
    'SELECT "nmae" FROM city',
    'SELECT id, upper("nmae") FROM city',
    'SELECT count(DISTINCT "nmae") FROM city',
    'SELECT id FROM city ORDER BY "nmae"',
    `SELECT id FROM city WHERE "nmae" != 'Oslo'`,
    'SELECT id FROM city WHERE id > 0 AND "nmae" IS NOT NULL',
    `SELECT land || ' ' || "nmae" FROM city`,
  ])('names the unknown column in %s', async (response) => {
    expect(await check('club', response)).toMatchObject({ accepted: false, feedback: 'Error: no such column: nmae' });
  });

  test.each([
    'SELECT "name" AS "the city" FROM "city" WHERE "land" = "FR" ORDER BY "the city"',
    'SELECT id FROM city WHERE land IN ("FR", "NO") AND name NOT LIKE "L%" AND "FR" = land',
    'SELECT id FROM city WHERE name BETWEEN "A" AND "M" AND lower(land) = lower("FR")',
    'SELECT CASE land WHEN "FR" THEN "home" ELSE "away" END, name || ", " || land FROM city',
    'SELECT strftime("%Y", joined), coalesce(coach, "none"), date("now") FROM runner',
  ])('takes the strings in %s', async (response) => {
    expect(await check('club', response)).toEqual({ accepted: true });
  });

  test.each([
    [`"sold in" = 'paris'`, "No rows. sold in has 'Lyon', 'Paris'."],
    ["item.[sold in] IN ('paris')", "No rows. sold in has 'Lyon', 'Paris'."],
    ["catégorie = 'the'", "No rows. catégorie has 'café', 'thé'."],
    ["code = 'the'", "No rows. code has 'CAFé', 'THé'."],
  ])('gives a hint for %s', async (condition, feedback) => {
    expect(await check('odd', `SELECT qty FROM item WHERE ${condition}`)).toMatchObject({ feedback });
  });

  test.each(['SELECT * FROM pragma_optimize', 'WITH t AS (SELECT 1) DELETE FROM city'])(
    'refuses %s',
    async (response) => {
      expect(await check('club', response)).toEqual({ accepted: false, feedback: 'Only one SELECT is allowed.' });
    },
  );

  test.each([
    ['sales', "SELECT count(*) FROM sale a, sale b WHERE strftime('%Y', a.id + b.id) = strftime('%m', b.id)"],
    ['long', "SELECT instr(body, substr(body, 100000) || 'b') FROM doc"],
    ['long', "SELECT length(replace(body, substr(body, 100000) || 'b', '')) FROM doc"],
    ['long', `SELECT count(*) FROM doc, k WHERE body LIKE '%${'a'.repeat(80)}b' || i`],
    ['long', "SELECT count(*) FROM doc, k WHERE body || i = ''"],
    ['odd', 'SELECT count(*) FROM endless'],
    ['odd', '/* first */ ; SELECT count(*) FROM endless'],
  ])('in %s, stops %s', async (id, response) => {
    expect(await check(id, response)).toEqual({
      accepted: false,
      feedback: 'The query takes too much time or memory.',
    });
  });
});

test('the prompt has each table that can be read, with its generated columns', async () => {
  const { prompts } = await edge.client.prompts({ problems: [asking('odd'), { ...asking('odd'), pasteValues: true }] });
  expect(prompts[0].messages[0].content.split('\n').slice(1, -1)).toEqual([
    'people(id, name, city, age)',
    'endless(i)',
    'notes(body)',
    'item("unit price", qty, "catégorie", "sold in", total, code)',
    'event(data, size)',
  ]);
  expect(prompts[1].messages[0].content).toContain("code has 'CAFé', 'THé'.");
});
