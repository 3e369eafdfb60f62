// Text to SQL as a verk environment. A problem is a row in Spider's layout.
import { brokenProblem } from 'verk';
import type { AsyncEnvironment } from 'verk/worker';
import { z } from 'zod';
import { withDatabase } from './catalogue.js';
import type { Database } from './database.js';
import { queryIn } from './fences.js';
import { rejectionOf, valuesOf } from './live-check.js';
import { madeUpQuestion, MOST_TABLES } from './made-up.js';
import { compareWithGold } from './reward.js';
import { literal, quoted } from './tokens.js';

const PASTED_VALUES = 200;

const problemSchema = z.object({
  env: z.string(),
  db_id: z.string(),
  question: z.string(),
  query: z.string().optional().describe('The gold query. Service has none.'),
  pasteValues: z.boolean().optional().describe("Put every column's values in the prompt."),
});
const optionsSchema = z.strictObject({
  tables: z.int().min(1).max(MOST_TABLES).default(1).describe('Tables in each made-up database.'),
  pasteValues: problemSchema.shape.pasteValues,
});

function schemaOf(database: Database, { pasteValues = false }): string {
  const shown = (name: string): string => (/^[a-z_]\w*$/i.test(name) ? name : quoted(name));
  const lines = database.tables.flatMap((table) => {
    const { name } = table;
    const columns = table.columns.map((column) => column.name);
    const values = columns.map((column) =>
      pasteValues ? valuesOf(database, table, column, PASTED_VALUES).sort() : [],
    );
    const lists = columns.flatMap((column, at) =>
      values[at].length > 0 ? `${shown(column)} has ${values[at].map(literal).join(', ')}.` : [],
    );
    return [`${shown(name)}(${columns.map(shown).join(', ')})`, ...lists];
  });
  return lines.join('\n');
}

type SqlEnvironment = AsyncEnvironment<z.infer<typeof problemSchema>, z.infer<typeof optionsSchema>>;

const sql: SqlEnvironment & { timeoutSeconds: number } = {
  name: 'sql',
  // Fuel bounds every query. The usual limit would let a busy machine lose a verdict.
  timeoutSeconds: 120,
  problemSchema,
  generator: {
    optionsSchema,
    draw({ tables, pasteValues }, split, rng) {
      const words = split === 'all' ? rng.pick(['train', 'test'] as const) : split;
      return { env: 'sql', ...madeUpQuestion(words, tables, rng), pasteValues };
    },
    population: () => Infinity,
  },
  chat: {
    template: 'Reply with one SQLite query.\n{problem}',
    statement: (problem) =>
      withDatabase(problem.db_id, (database) => `${schemaOf(database, problem)}\n${problem.question}`),
    feedback: (_problem, { detail }) => detail ?? '',
    demonstrate: ({ query }) => query,
  },
  liveCheck: ({ db_id }, response) =>
    withDatabase(db_id, (database) => {
      const rejection = rejectionOf(database, queryIn(response));
      return { accepted: !rejection, reason: rejection?.reason, feedback: rejection?.message };
    }),
  verify: ({ db_id, query: gold }, response) =>
    withDatabase(db_id, (database) => {
      if (!gold) throw brokenProblem('query: the gold query is needed for a reward');
      const extracted = queryIn(response);
      const match = compareWithGold(database, extracted, gold);
      const rejection = match === 'correct' ? undefined : rejectionOf(database, extracted);
      return {
        correct: match === 'correct',
        reason: rejection?.reason ?? match,
        detail: rejection?.message,
        extracted,
      };
    }),
};

export default sql;
