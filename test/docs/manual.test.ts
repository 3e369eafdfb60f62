// Every link, command and config of the manual names things that exist. guides.slow.test.ts follows the guides.
import { existsSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { loadConfig } from '../../learner/runs/config/load.js';
import { configSchema } from '../../learner/runs/config/schema.js';
import { computeAdvantages } from '../../shared/index.js';
import { succeeds } from '../support/cli.js';
import { blocksOf, commandsIn, PAGES, read } from '../support/manual.js';
import { scratchFolder } from '../support/scratch.js';

test.each(PAGES)('the links of %s work in the installed package', (page) => {
  const shipped = [
    'README.md',
    'LICENSE',
    ...JSON.parse(read('package.json')).files.map((entry) => entry.split('/')[0]),
  ];
  for (const [link, path, anchor] of read(page).matchAll(/\]\((?!http)([^)#\s]*)(?:#([^)]+))?\)/g)) {
    const target = path ? join(dirname(page), path) : page;
    expect(existsSync(join(PACKAGE_ROOT, target)), link).toBe(true);
    expect(shipped, link).toContain(relative('.', target).split(/[\\/]/)[0]);
    if (!anchor) continue;
    const slug = ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-');
    expect(Array.from(read(target).matchAll(/^#+ (.*)$/gm), slug), link).toContain(anchor);
  }
});

/** The page's shell commands, and the code spans of its prose. */
const mentionsIn = (page) => [
  ...commandsIn(page),
  ...[
    ...read(page)
      .replace(/^(`{3,}).*?^\1$/gms, '')
      .matchAll(/`([^`]+)`/g),
  ].map(([, text]) => text),
];

const helps = new Map();
async function helpOf(command) {
  if (!helps.has(command)) helps.set(command, await succeeds([...command.split(' '), '--help']));
  return helps.get(command);
}

test.each(PAGES)('the commands, flags, scripts and settings that %s names exist', async (page) => {
  const { scripts } = JSON.parse(read('package.json'));
  const keys = [...read('docs/config.md').matchAll(/^- `([\w.]+)`/gm)].map(([, key]) => key);
  for (const text of mentionsIn(page)) {
    for (const [, name] of text.matchAll(/\bnpm run ([\w:-]+)/g)) expect(scripts, text).toHaveProperty([name]);
    for (const [path] of text.matchAll(/(?<![\w/])(?:scripts|examples|clients|test)\/[\w/.-]+\.(?:sh|py|ts|toml)\b/g))
      expect(existsSync(join(PACKAGE_ROOT, path)), text).toBe(true);
    const [, command, rest] = /(?:^|npx |\| |=\S+ )verk (setup (?:native|torch)|[a-z-]+)(.*)/.exec(text) ?? [];
    if (!command) continue;
    const help = await helpOf(command);
    expect(help, text).toMatch(new RegExp(`^Usage: verk (\\w+\\|)?${command}\\b`));
    for (const [flag] of rest.matchAll(/(?<= )--[a-z-]+/g))
      expect(help, text).toMatch(new RegExp(`^ +(-h, )?${flag}[ \\n]`, 'm'));
    if (!['train', 'resume', 'compare'].includes(command)) continue;
    for (const [, key] of rest.matchAll(/--(?:set|vary) (?!env\.)([\w.]+)=/g)) expect(keys, text).toContain(key);
    const [, preset] = /^ ([a-z][\w/-]*)(?: |$)/.exec(rest) ?? [];
    if (preset && command !== 'resume')
      expect(existsSync(join(PACKAGE_ROOT, `presets/${preset}.toml`)), text).toBe(true);
  }
});

test('every TOML block is a config, or a part of one', () => {
  const blocks = PAGES.flatMap(blocksOf).filter(({ language }) => language === 'toml');
  expect(blocks.length).toBeGreaterThan(3);
  for (const { text } of blocks) {
    const path = join(scratchFolder(), 'verk.toml');
    writeFileSync(path, text);
    expect(configSchema.safeParse({ env: { name: 'guess' }, ...loadConfig(path) }).error, text).toBeUndefined();
  }
});

test('the group that the concepts work through has the advantages that they give', () => {
  const rows = [...read('docs/concepts.md').matchAll(/^\| [A-D] +\|(.*)\|$/gm)].map(([, cells]) =>
    cells.split('|').map((cell) => cell.replaceAll('−', '-').split(',').map(Number)),
  );
  expect(rows).toHaveLength(4);
  for (const [index, estimator] of ['tl', 'nal', 'cal'].entries()) {
    const { advantages } = computeAdvantages([rows.map(([verdicts]) => verdicts)], { estimator, maxAttempts: 2 });
    expect(advantages[0]).toEqual(rows.map((row) => row[index + 1].map((value) => expect.closeTo(value, 3))));
  }
});
