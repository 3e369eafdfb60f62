import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

/** Marks a file or folder that is still being written. */
export const PARTIAL = '.partial';

/** The error of a failed write or flush does not say which file it was. */
export function namingFile(path: string, error: unknown): unknown {
  if (error instanceof Error && 'syscall' in error && !('path' in error)) {
    Object.assign(error, { path, message: `cannot write ${path}: ${error.message}` });
  }
  return error;
}

/** Opens a file, has `write` fill it, and flushes it to the disk. */
export function writeDurably(path: string, flags: 'w' | 'a', write: (descriptor: number) => void): void {
  const descriptor = openSync(path, flags);
  try {
    write(descriptor);
    fsyncSync(descriptor);
  } catch (error) {
    throw namingFile(path, error);
  } finally {
    closeSync(descriptor);
  }
}

export function writeAndFlush(path: string, data: string | Uint8Array, flags: 'w' | 'a' = 'w'): void {
  writeDurably(path, flags, (descriptor) => writeFileSync(descriptor, data));
}

function moveIntoPlace(path: string): void {
  renameSync(path + PARTIAL, path);
  // Windows cannot open a folder, and needs no flush for a rename to last.
  if (process.platform === 'win32') return;
  const folder = openSync(dirname(path), 'r');
  fsyncSync(folder);
  closeSync(folder);
}

const dropPartial = (path: string): void => rmSync(path + PARTIAL, { recursive: true, force: true });

/** Has `write` make a file or folder under another name, then moves it to `path`: it is there whole or not at all. */
export function createAtomically(path: string, write: (partialPath: string) => void): void {
  try {
    dropPartial(path);
    write(path + PARTIAL);
    moveIntoPlace(path);
  } finally {
    dropPartial(path);
  }
}

/** `createAtomically` for a folder whose writer has to wait. */
export async function fillAtomically(path: string, write: (partialPath: string) => Promise<void>): Promise<void> {
  try {
    dropPartial(path);
    mkdirSync(path + PARTIAL, { recursive: true });
    await write(path + PARTIAL);
    moveIntoPlace(path);
  } finally {
    dropPartial(path);
  }
}

export function writeAtomically(path: string, text: string): void {
  createAtomically(path, (partialPath) => writeAndFlush(partialPath, text));
}
