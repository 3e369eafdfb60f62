import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { gradeMath } from '../../shared/environments/math/index.js';
import { accepts, type Pair } from './data.js';

export interface PeerRun {
  version: string;
  verdicts: boolean[];
}

// This module runs from dist/, and the script is not compiled there.
const SCRIPT = fileURLToPath(new URL('../../../bench/math/peer.py', import.meta.url));

export function runPeer(python: string, pairs: Pair[]): PeerRun {
  const input = pairs.map((pair) => JSON.stringify(pair)).join('\n');
  return JSON.parse(execFileSync(python, [SCRIPT], { input, encoding: 'utf8' })) as PeerRun;
}

const clip = (text: string): string => text.replace(/\s+/g, ' ').slice(-90);

/** Prints each pair on which verk differs from the peer or from the label. */
export function listDisagreements(pairs: Pair[], peer: boolean[]): void {
  pairs.forEach(({ gold, response, expected }, k) => {
    const { correct, reason, extracted } = gradeMath(gold, response);
    if (correct === peer[k] && correct === (expected ?? correct)) return;
    const votes = `verk=${correct} peer=${peer[k]} label=${expected ?? '-'}`;
    console.log(`  ${k + 1} ${votes} ${reason}: ${clip(gold)}  |  ${clip(String(extracted ?? response))}`);
  });
}

export function reportUnlabelled(pairs: Pair[], peer: boolean[]): void {
  const ours = pairs.map(accepts);
  const count = (marks: string): number => ours.filter((own, k) => `${Number(own)}${Number(peer[k])}` === marks).length;
  console.log(
    `Responses: ${pairs.length}; both accept ${count('11')}, only verk ${count('10')}, only the peer ${count('01')}`,
  );
}

export function reportLabelled(pairs: Pair[], peer: boolean[]): void {
  for (const source of new Set(pairs.map((pair) => pair.source))) {
    for (const label of [true, false]) {
      const rows = pairs.flatMap((pair, k) => (pair.source === source && pair.expected === label ? [k] : []));
      const ours = rows.filter((k) => accepts(pairs[k]));
      const theirs = rows.filter((k) => peer[k]);
      console.log(
        `${source ?? 'Faults'}, ${rows.length} labelled ${label ? 'right' : 'wrong'}: verk accepts ${ours.length}, the peer ${theirs.length}`,
      );
    }
  }
}
