import { expect, test } from 'vitest';
import { resolveConfig } from '../runs/config/settle.js';
import { replaceFlatGroups } from './dynamic-sampling.js';

const group = (name, ...outcomes) => ({
  name,
  trajectories: outcomes.map((marks) => ({ attempts: [...marks].map((mark) => ({ correct: mark === '1' })) })),
});
const first = [group('all right', '1', '1'), group('mixed', '1', '00'), group('all wrong', '00', '00')];
const later = { 1: [group('flat', '1', '1'), group('second try', '01', '00')], 2: [group('third', '1', '00')] };

async function replacing(redraws) {
  const config = resolveConfig({ env: { name: 'guess' }, redraws });
  const asked = [];
  const { groups, replaced } = await replaceFlatGroups(first, config, async (n) => later[asked[asked.push(n) - 1]]);
  return { names: groups.map(({ name }) => name), replaced, asked };
}

test('flat groups are replaced until none is left, or the rounds run out', async () => {
  expect(await replacing(1)).toEqual({ names: ['second try', 'mixed', 'all wrong'], replaced: 1, asked: [1] });
  expect(await replacing(5)).toEqual({ names: ['second try', 'mixed', 'third'], replaced: 2, asked: [1, 2] });
});
