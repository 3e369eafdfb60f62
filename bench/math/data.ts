import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gradeMath } from '../../shared/environments/math/index.js';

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
  return gradeMath(gold, response).correct;
}
