import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

/** Marks a file or folder that is still being written. */
export const PARTIAL = '.partial';

export function writeAndFlush(path: string, text: string, flags: 'w' | 'a' = 'w'): void {
  const descriptor = openSync(path, flags);
  try {
    writeFileSync(descriptor, text);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Has `write` make a file or folder under another name, then moves it to `path`: it is there whole or not at all. */
export function createAtomically(path: string, write: (partialPath: string) => void): void {
  const partialPath = path + PARTIAL;
  try {
    rmSync(partialPath, { recursive: true, force: true });
    write(partialPath);
    renameSync(partialPath, path);
  } catch (error) {
    rmSync(partialPath, { recursive: true, force: true });
    throw error;
  }
  // Windows cannot open a folder, and needs no flush for a rename to last.
  if (process.platform === 'win32') return;
  const folder = openSync(dirname(path), 'r');
  fsyncSync(folder);
  closeSync(folder);
}

export function writeAtomically(path: string, text: string): void {
  createAtomically(path, (partialPath) => writeAndFlush(partialPath, text));
}
