// `npm run bench:json -- DIR`: the `json` environment in workerd against a checkout of json-schema-org/JSON-Schema-Test-Suite.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { serve } from '../../learner/tasks/serve.js';

interface Case {
  description: string;
  schema: object | boolean;
  tests: { description: string; data: unknown; valid: boolean }[];
}

const DRAFTS = {
  draft6: 'http://json-schema.org/draft-06/schema#',
  draft7: 'http://json-schema.org/draft-07/schema#',
  'draft2019-09': 'https://json-schema.org/draft/2019-09/schema',
  'draft2020-12': 'https://json-schema.org/draft/2020-12/schema',
};

const { client, stop } = await serve();
for (const [draft, $schema] of Object.entries(DRAFTS)) {
  const folder = join(process.argv[2], 'tests', draft);
  const all = readdirSync(folder)
    .filter((file) => file.endsWith('.json'))
    .flatMap((file) =>
      (JSON.parse(readFileSync(join(folder, file), 'utf8')) as Case[]).flatMap(({ description, schema, tests }) =>
        tests.map(({ data, valid }) => ({
          name: `${file}: ${description}`,
          valid,
          problem: { env: 'json', schema: typeof schema === 'object' ? { $schema, ...schema } : schema },
          response: JSON.stringify(data),
        })),
      ),
    );
  const results = await client.verify(all.map(({ problem, response }) => ({ problem, response })));
  const refused = results.flatMap((result) =>
    'error' in result ? result.error.message.replace(/^[^ ]* |"[^"]*" /g, '') : [],
  );
  const wrong = all.filter(({ valid }, n) => 'correct' in results[n] && results[n].correct !== valid);
  console.log(
    `${draft}: ${all.length - refused.length - wrong.length} of ${all.length} agree, ${refused.length} refused, ${wrong.length} differ`,
  );
  for (const why of new Set(refused))
    console.log(`  refused ${refused.filter((other) => other === why).length}: ${why}`);
  for (const name of new Set(wrong.map(({ name }) => name))) console.log(`  differs: ${name}`);
}
await stop();
