import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { jsonShape } from './json-shape.js';
import { jsonResponse, LazyList } from './write-json.js';

function walk(value: unknown): { depth: number; values: number; nodes: number } {
  if (typeof value !== 'object' || value === null) return { depth: 0, values: 1, nodes: +(typeof value === 'string') };
  const children = Object.values(value).map(walk);
  return {
    depth: 1 + Math.max(0, ...children.map((child) => child.depth)),
    values: 1 + (children.reduce((total, child) => total + child.values, 0) || 1),
    nodes: children.reduce((total, child) => total + child.nodes + +!Array.isArray(value), 1),
  };
}

it('jsonShape agrees with a walk of the parsed value', () => {
  const tricky = ['\\', '"', '\\"[{,', 'é√😀'];
  fc.assert(
    fc.property(fc.jsonValue(), (value) => {
      const whole = [tricky, value];
      expect(jsonShape(new TextEncoder().encode(JSON.stringify(whole)))).toEqual(walk(whole));
    }),
    { seed: 1, numRuns: 300 },
  );
});

it('jsonResponse writes what JSON.stringify does', async () => {
  await fc.assert(
    fc.asyncProperty(fc.object({ withDate: true }), async (value) => {
      expect(await jsonResponse(value).text()).toBe(JSON.stringify(value));
    }),
    { seed: 1, numRuns: 300 },
  );
});

it('jsonResponse makes a long list only as fast as it is read', async () => {
  const make = vi.fn((n: number) => ({ n, text: '😀'.repeat(50_000) }));
  const sources = [...new Array(30).keys()];
  const response = jsonResponse({ list: new LazyList(sources, make), none: new LazyList([], make) });
  expect(make.mock.calls.length).toBeLessThan(10);
  expect(await response.json()).toEqual({ list: sources.map(make), none: [] });
});
