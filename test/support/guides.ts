// Follows a guide of the manual: it saves the files that the guide shows, and runs its commands in a shell.
import { execFile, spawn } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { blocksOf, linesOf } from './manual.js';
import { scratchFolder } from './scratch.js';

/** A folder in which `verk` is a command and a package, as it is for a user. */
export function project() {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'node_modules/.bin'), { recursive: true });
  symlinkSync(PACKAGE_ROOT, join(cwd, 'node_modules/verk'));
  for (const name of ['openai', 'ai', '@ai-sdk', 'zod', 'fastest-levenshtein', '@journeyapps'])
    symlinkSync(join(PACKAGE_ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  const verk = `#!/bin/sh\nexec "${process.execPath}" "${join(PACKAGE_ROOT, 'bin/verk.js')}" "$@"\n`;
  writeFileSync(join(cwd, 'node_modules/.bin/verk'), verk, { mode: 0o755 });
  return cwd;
}

async function startServer(line, ready, options) {
  const server = spawn('sh', ['-c', `exec ${line} 2>&1`], options);
  onTestFinished(() => void server.kill());
  let output = '';
  return new Promise((resolve, reject) => {
    server.stdout.on('data', (chunk) => {
      output += chunk;
      const [, url] = ready.exec(output) ?? [];
      if (url) resolve({ url, output });
    });
    server.on('close', () => reject(new Error(`${line} ended:\n${output}`)));
  });
}

/** Each line of a shown output is there, whatever its numbers. `...` stands for any text. */
function expectLike(output, shown) {
  for (const line of shown.split('\n').filter((text) => text.replaceAll('.', '').trim())) {
    const pattern = line
      .split('...')
      .map((part) =>
        part
          .trim()
          .replace(/[$()*+?[\\\]^{|}]/g, '\\$&')
          .replace(/-?\d[\d.,]*\d|-?\.?\d+/g, '-?[\\d.,]+')
          .replace(/ +/g, ' +'),
      )
      .join('.*');
    expect(output).toMatch(new RegExp(pattern));
  }
}

/**
 * `smaller` has flags for a subcommand that shrink its work, and the shown outputs of `unlike` commands are then not compared.
 * `rewrite` changes each command. The guide is followed as far as the first command that `until` matches.
 */
export async function follow(
  page,
  { cwd = project(), smaller = {}, unlike = /$^/, skip = /$^/, until = /$^/, env = {}, rewrite = String } = {},
) {
  const options = {
    cwd,
    env: { ...process.env, PATH: join(cwd, 'node_modules/.bin') + delimiter + process.env.PATH, ...env },
  };
  const outputs = [];
  let [url, teacher, last] = [];
  for (const { language, text, file } of blocksOf(page)) {
    if (file) writeFileSync(join(cwd, file), text);
    if (language === 'text' && last && !unlike.test(last.line)) expectLike(last.output, text);
    // An output belongs to the block before it, which may be a program that is not run here.
    if (language !== 'text') last = undefined;
    if (language !== 'sh') continue;
    for (const shown of linesOf(text)) {
      if (until.test(shown)) return outputs;
      if (skip.test(shown)) continue;
      const [, command] = /^(?:npx )?verk (\w+)/.exec(shown) ?? [];
      const line = [
        rewrite(shown)
          .replace(/\bnpx /g, '')
          .replace('http://127.0.0.1:8787', url)
          .replace('http://127.0.0.1:8000/v1', teacher),
        ...(smaller[command] ?? []),
      ].join(' ');
      let output;
      if (command === 'serve') {
        ({ url, output } = await startServer(`${line} --port 0`, /listening on (http\S+)[^]*base URL/, options));
        options.env.VERK_URL = `${url}/v1`;
      } else if (line === 'node teacher.mjs')
        ({ url: teacher, output } = await startServer(`${line} 0`, /(http\S+)\n/, options));
      else
        output = (
          await promisify(execFile)('sh', ['-c', `(${line}) 2>&1`], options).catch(({ stdout }) =>
            expect.fail(`${line}\n${stdout}`),
          )
        ).stdout;
      last = { line, output: (last?.output ?? '') + output };
      outputs.push(output);
    }
  }
  return outputs;
}
