// Made-up databases and questions. Each column spells its values in its own way, which no question gives away.
import { Rng } from 'verk';
import { literal } from './tokens.js';
import { inventedCategory, WORDS } from './words.js';

const ROWS = 24;
export const MOST_TABLES = 10;
/** Of the categories in training. With real words alone, a small model learns them by heart and not to copy. */
const INVENTED_SHARE = 0.6;

/** As in real data, the plain spelling is the commonest. */
const SPELLINGS: ((value: string, column: string) => string)[] = [
  (value) => value,
  (value) => value,
  (value) => value[0].toUpperCase() + value.slice(1),
  (value) => value.toUpperCase(),
  (value) => value.slice(0, 3).toUpperCase(),
  (value, column) => `${column[0]}_${value}`,
];

interface Category {
  column: string;
  isInvented: boolean;
  /** As a person says each value, and as the table has it. */
  values: { said: string; stored: string }[];
}

interface MadeUpTable {
  name: string;
  categories: Category[];
  measure: string;
  /** For each row, the index of each category's value, and the measure. */
  rows: { choices: number[]; amount: number }[];
}

function tablesOf(id: string): MadeUpTable[] | undefined {
  const [, split, count] = /^(train|test)-(\d+)-\d+$/.exec(id) ?? [];
  if (!split || !(Number(count) >= 1 && Number(count) <= MOST_TABLES)) return undefined;
  const rng = new Rng(id);
  const words = WORDS[split as keyof typeof WORDS];
  return rng
    .shuffled(words.tables)
    .slice(0, Number(count))
    .map((name) => {
      const categories = rng
        .shuffled(words.categories)
        .slice(0, 2)
        .map((real) => {
          const isInvented = split === 'train' && rng.next() < INVENTED_SHARE;
          const [column, ...all] = isInvented ? inventedCategory(rng) : real;
          const spell = rng.pick(SPELLINGS);
          return {
            column,
            isInvented,
            values: rng
              .shuffled(all)
              .slice(0, 4)
              .map((said) => ({ said, stored: spell(said, column) })),
          };
        });
      // No two amounts are equal, so that "the highest" has one answer.
      const amounts = rng.shuffled([...Array(90).keys()]).slice(0, ROWS);
      const rows = amounts.map((amount) => ({ choices: categories.map(() => rng.int(4)), amount: amount + 10 }));
      return { name, categories, measure: rng.pick(words.measures), rows };
    });
}

/** The SQL that makes the database `id`, if that is a made-up one. */
export function madeUpScript(id: string): string | undefined {
  const scripts = tablesOf(id)?.map(({ name, categories, measure, rows }) => {
    const columns = categories.map(({ column }) => `${column} TEXT`);
    const values = rows.map(({ choices, amount }, row) => {
      const texts = choices.map((choice, at) => literal(categories[at].values[choice].stored));
      return `(${row + 1}, ${texts}, ${amount})`;
    });
    return `CREATE TABLE ${name} (id INTEGER PRIMARY KEY, ${columns}, ${measure} INTEGER); INSERT INTO ${name} VALUES ${values};`;
  });
  return scripts?.join('\n');
}

/** A question about one row's values, so that its answer is never empty. */
export function madeUpQuestion(
  split: 'train' | 'test',
  tables: number,
  rng: Rng,
): { db_id: string; question: string; query: string } {
  const id = `${split}-${tables}-${rng.int(1_000_000)}`;
  const { name, categories, measure, rows } = rng.pick(tablesOf(id) ?? []);
  const { choices, amount } = rng.pick(rows);
  const at = rng.int(2);
  const { column, values, isInvented } = categories[at];
  const other = categories[1 - at].column;
  const { said, stored } = values[choices[at]];
  const named = [`${name} whose ${column} is ${said}`, `${name} with ${column} ${said}`];
  // Only a real word tells which column it belongs to.
  const whose = rng.pick(isInvented ? named : [...named, `${said} ${name}`]);
  const from = `FROM ${name} WHERE ${column} = ${literal(stored)}`;
  const bound = 10 * Math.ceil(amount / 10 - 1);
  const [question, query] = rng.pick([
    [`How many ${whose} are there?`, `SELECT count(*) ${from}`],
    [`List the id of the ${whose}.`, `SELECT id ${from}`],
    [`What is the average ${measure} of the ${whose}?`, `SELECT avg(${measure}) ${from}`],
    [`What is the total ${measure} of the ${whose}?`, `SELECT sum(${measure}) ${from}`],
    [`What is the lowest ${measure} among the ${whose}?`, `SELECT min(${measure}) ${from}`],
    [
      `List the ${other} of the ${whose}, where ${measure} is over ${bound}.`,
      `SELECT ${other} ${from} AND ${measure} > ${bound}`,
    ],
    [`Of the ${whose}, which id has the highest ${measure}?`, `SELECT id ${from} ORDER BY ${measure} DESC LIMIT 1`],
    [`List the id of the ${whose}, by rising ${measure}.`, `SELECT id ${from} ORDER BY ${measure}`],
  ]);
  return { db_id: id, question, query };
}
