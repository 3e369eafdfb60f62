import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { range } from '../../shared/arrays.js';
import { startVerk } from './cli.js';
import { scratchFolder } from './scratch.js';
import { TINY_TOKENS, writeTinyChatModel } from './stand-ins/tiny-chat-model.js';

const LUCKY_IDS = 40;

/** A random model that earns some reward: it has extra ids that each spell `\boxed{7}` and some full stops. */
export function writeLuckyModel(): string {
  const first = TINY_TOKENS.endThink + 1;
  const config = { vocabularySize: first + LUCKY_IDS, tiedEmbeddings: false, layers: 1 };
  const folder = writeTinyChatModel(scratchFolder(), { config });
  const path = join(folder, 'tokenizer.json');
  const tokenizer = JSON.parse(readFileSync(path, 'utf8'));
  for (const at of range(LUCKY_IDS)) {
    const content = `\\boxed{7}${'.'.repeat(at)}`;
    tokenizer.added_tokens.push({ ...tokenizer.added_tokens.at(-1), id: first + at, content });
  }
  writeFileSync(path, JSON.stringify(tokenizer));
  return folder;
}

/** The questions are Q0, Q1... and every answer is 7. */
export function writeSevens(count: number, more: object = {}): string {
  const path = join(scratchFolder(), 'problems.jsonl');
  writeFileSync(
    path,
    range(count)
      .map((index) => `${JSON.stringify({ question: `Q${index}`, answer: '7', ...more })}\n`)
      .join(''),
  );
  return path;
}

export function readLines(folder: string, name: string): ReturnType<typeof JSON.parse>[] {
  return readFileSync(join(folder, name), 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** Runs the real command. `code` is the exit code, or the signal that killed it. */
export function verk(args: string[], env: object = {}) {
  const { child, done } = startVerk(args, { env: { OPENAI_API_KEY: '', ...env } });
  const ended = done.then(({ code, signal, stdout, stderr }) => ({ code: signal ?? code, output: stdout + stderr }));
  onTestFinished(() => void child.kill('SIGKILL'));
  return Object.assign(ended, { child });
}
