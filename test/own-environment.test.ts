// Follows docs/own-environment.md in a copy of the sources.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { metricsOf } from './support/cli.js';
import { scratchFolder } from './support/scratch.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

test('the worked example builds, grades and trains', () => {
  const page = readFileSync(join(ROOT, 'docs/own-environment.md'), 'utf8');
  const block = (language) => new RegExp('```' + language + '\\r?\\n([^]*?)```').exec(page)[1];
  const copy = scratchFolder();
  for (const part of [
    'shared',
    'edge',
    'learner',
    'bench',
    'scripts',
    'presets',
    'bin',
    'package.json',
    'tsconfig.json',
  ]) {
    cpSync(join(ROOT, part), join(copy, part), { recursive: true });
  }
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'), 'junction');
  const node = (...args) => execFileSync(process.execPath, args, { cwd: copy, encoding: 'utf8', stdio: 'pipe' });

  mkdirSync(join(copy, 'shared/environments/sort'));
  writeFileSync(join(copy, 'shared/environments/sort/index.ts'), block('ts'));
  const registry = join(copy, 'shared/environments/registry.ts');
  writeFileSync(
    registry,
    `import { sort } from './sort/index.js';\n${readFileSync(registry, 'utf8').replace('= [', '= [sort, ')}`,
  );
  writeFileSync(join(copy, 'sort.toml'), block('toml'));
  node(
    'node_modules/typescript/bin/tsc',
    '--noEmit',
    '--strict',
    '--skipLibCheck',
    '--module',
    'nodenext',
    '--target',
    'es2023',
    registry,
  );
  node('scripts/build.js');

  const rows = ['[123]', '[132]'].map((response) =>
    JSON.stringify({ problem: { env: 'sort', digits: '312' }, response }),
  );
  writeFileSync(join(copy, 'rows.jsonl'), rows.join('\n'));
  expect(
    node('bin/verk.js', 'verify', 'rows.jsonl')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).reason),
  ).toEqual(['correct', 'not_sorted']);

  node('bin/verk.js', 'train', 'sort.toml', '--out', 'run');
  // Guessing the three digits is right one time in a thousand.
  expect(metricsOf(join(copy, 'run')).at(-1)).toMatchObject({
    step: 10,
    verAtK: expect.toSatisfy((rate) => rate > 0.3),
  });
});
