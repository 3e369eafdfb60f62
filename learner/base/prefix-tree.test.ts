import fc from 'fast-check';
import { expect, test } from 'vitest';
import { packByPrefix, PrefixTree } from './prefix-tree.js';

const sequences = fc.array(fc.array(fc.nat(2), { minLength: 1, maxLength: 8 }), { maxLength: 30 });
const prefixCount = (all) => new Set(all.flatMap((one) => one.map((_, at) => one.slice(0, at + 1).join()))).size;

test('a tree has one node for each distinct prefix', () => {
  fc.assert(
    fc.property(sequences, (all) => {
      const tree = new PrefixTree();
      for (const sequence of all) {
        const nodes = tree.add(sequence);
        expect(nodes.map((node) => [tree.tokens[node], tree.positions[node], tree.parents[node]])).toEqual(
          sequence.map((token, at) => [token, at, nodes[at - 1] ?? -1]),
        );
      }
      expect(tree.size).toBe(prefixCount(all));
    }),
    { seed: 1 },
  );
});

test('packing keeps every item and both limits', () => {
  fc.assert(
    fc.property(sequences, fc.integer({ min: 8, max: 20 }), (all, maxNodes) => {
      const batches = packByPrefix(all, (sequence) => sequence, maxNodes, 5);
      expect(batches.flat().sort()).toEqual(all.toSorted());
      expect(batches.filter((batch) => batch.length > 5 || prefixCount(batch) > maxNodes)).toEqual([]);
    }),
    { seed: 1 },
  );
});
