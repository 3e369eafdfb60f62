import { describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import { parseOrThrow, suggestion } from './validation.js';

const schema = z.strictObject({ groupSize: z.int(), sampling: z.strictObject({ topP: z.number() }).optional() });

describe('parseOrThrow', () => {
  it('names every faulty field of a small input', () => {
    expect(() => parseOrThrow(schema, { sampling: { topP: 'x' } })).toThrow(/^groupSize: is required; sampling.topP: /);
  });

  it('suggests a near key, and otherwise lists the keys', () => {
    expect(() => parseOrThrow(schema, { groupSize: 1, group_size: 1 })).toThrow('did you mean "groupSize"?');
    expect(() => parseOrThrow(schema, { groupSize: 1, zzz: 1 })).toThrow('the keys are groupSize, sampling');
  });

  it('takes a code, a status and a path', () => {
    expect(() => parseOrThrow(schema, {}, { code: 'bad', status: 400, path: ['run'] })).toThrow(
      expect.objectContaining({ code: 'bad', status: 400, message: 'run.groupSize: is required' }),
    );
  });

  it('stops at the first bad element of a large input', () => {
    const look = vi.fn((value: unknown) => value);
    const list = z.object({ list: z.array(z.preprocess(look, z.number())) });
    expect(() => parseOrThrow(list, { list: [1, ...new Array(100_000).fill('x')] })).toThrow(/^list\[1\]: [^;]*$/);
    expect(look).toHaveBeenCalledTimes(2);
  });

  it('ends on an input that holds itself', () => {
    const loop: Record<string, unknown> = {};
    loop.sampling = loop;
    expect(() => parseOrThrow(schema, loop)).toThrow('groupSize: is required');
  });
});

it('suggests nothing for a far or huge word', () => {
  expect([suggestion('temperature', ['seed']), suggestion('s'.repeat(1000), ['seed'])]).toEqual(['', '']);
});
