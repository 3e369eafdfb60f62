// node geoquery.mjs TEXT2SQL_DATA OUT: writes GeoQuery in Spider's layout, from a clone of jkkummerfeld/text2sql-data.
// The split is the one by question.
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const [clone, out] = process.argv.slice(2);
const rows = { train: [], dev: [], test: [] };

/** The source gives every table an alias such as CITYalias0, which would triple a query's tokens. */
function plain(sql) {
  const aliases = [...new Set(sql.match(/\w+alias\d+/g))];
  const short = sql.replace(/\w+alias\d+/g, (alias) => `t${aliases.indexOf(alias) + 1}`);
  const isSimple = (sql.match(/\bFROM\b/g) ?? []).length === aliases.length && !/DERIVED|,\s*\w+ AS/.test(sql);
  return (isSimple ? short.replace(/ AS t\d+|\bt\d+\./g, '') : short)
    .replace(/\( /g, '(')
    .replace(/ ([),;])/g, '$1')
    .replace(/;$/, '');
}

for (const { sql, sentences, variables } of JSON.parse(readFileSync(join(clone, 'data/geography.json'), 'utf8'))) {
  for (const sentence of sentences) {
    const values = {
      ...Object.fromEntries(variables.map(({ name, example }) => [name, example])),
      ...sentence.variables,
    };
    const filled = (text) => text.replace(/\w+/g, (word) => (Object.hasOwn(values, word) ? values[word] : word));
    const query = filled(plain(sql[0])).replace(/"([^"]*)"/g, (_, text) => `'${text.replaceAll("'", "''")}'`);
    const lower = query.replace(/\b[A-Z_]{3,}\b/g, (word) =>
      /^(SELECT|FROM|WHERE|AND|NOT|DISTINCT|ORDER|GROUP|HAVING|LIMIT|DESC|ASC|LEFT|OUTER|JOIN|ALL)$/.test(word)
        ? word
        : word.toLowerCase(),
    );
    rows[sentence['question-split']].push({
      db_id: 'geography',
      question: filled(sentence.text),
      query: lower,
    });
  }
}
mkdirSync(join(out, 'database/geography'), { recursive: true });
copyFileSync(join(clone, 'data/geography-db.added-in-2020.sqlite'), join(out, 'database/geography/geography.sqlite'));
for (const [split, own] of Object.entries(rows))
  writeFileSync(join(out, `${split}.json`), JSON.stringify(own, null, 1));
const { train, dev, test } = rows;
console.log(`Wrote ${train.length} training, ${dev.length} development and ${test.length} test questions to ${out}`);
