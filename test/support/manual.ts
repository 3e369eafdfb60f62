import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';

export const read = (page) => readFileSync(join(PACKAGE_ROOT, page), 'utf8');

export const PAGES = [
  ...['README.md', 'CONTRIBUTING.md', 'template/README.md'],
  ...readdirSync(join(PACKAGE_ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];

/** A page's fenced blocks. A block that begins with a comment which is a file's name is that file. */
export const blocksOf = (page) =>
  [...read(page).matchAll(/^(`{3,})(\w*)\n(.*?)^\1$/gms)].map(([, , language, text]) => ({
    language,
    text,
    file: /^(?:#|\/\/) ([\w-]+\.\w+)\n/.exec(text)?.[1],
  }));

/** The commands of a shell block, each on one line and without its comment. */
export const linesOf = (text) =>
  text
    .replaceAll('\\\n', '')
    .split('\n')
    .map((line) => line.replace(/(^| +)# .*/, '').trim())
    .filter(Boolean);

export const commandsIn = (page) =>
  blocksOf(page).flatMap(({ language, text }) => (language === 'sh' ? linesOf(text) : []));
