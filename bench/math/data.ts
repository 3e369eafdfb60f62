import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { verify } from '../../shared/environments/verify.js';

export interface Pair {
  gold: string;
  response: string;
  source?: string;
  expected?: boolean;
}

export function readRows<Row>(folder: string, name: string): Row[] {
  const lines = readFileSync(join(folder, `${name}.jsonl`), 'utf8').split('\n');
  return lines.filter((line) => line.trim() !== '').map((line) => JSON.parse(line) as Row);
}

export function accepts({ gold, response }: Pair): boolean {
  const result = verify({ env: 'math', answer: gold }, response);
  return 'correct' in result && result.correct;
}
