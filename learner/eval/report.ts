import { conclusion } from './findings.js';
import type { ProblemResult } from './result.js';
import type { Summary } from './summary.js';

export function evalReport(summary: Summary, results: readonly ProblemResult[]): string {
  return `<!doctype html><title>verk</title><p>${results.length} problems. ${conclusion(summary)}</p>\n`;
}
