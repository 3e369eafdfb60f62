import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';

declare module 'vitest' {
  interface ProvidedContext {
    scratch: string;
  }
}

/** One temporary folder for the whole run, since its models outlive the test file that made them. */
export default function setup(project: TestProject): () => void {
  const folder = mkdtempSync(join(tmpdir(), 'verk-reference-'));
  project.provide('scratch', folder);
  return () => rmSync(folder, { recursive: true, force: true });
}
