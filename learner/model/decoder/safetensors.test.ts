import { statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import { expect, test } from 'vitest';
import { useTestBackend } from '../../../test/support/backend.js';
import { scratchFolder } from '../../../test/support/scratch.js';
import { findExpected, listTensors, readValues } from '../../base/safetensors.js';
import { readEach, writeTensors } from './safetensors.js';

useTestBackend();

function fileOf(dtype, bits) {
  const path = join(scratchFolder(), 'x.safetensors');
  const header = Buffer.from(
    JSON.stringify({ x: { dtype, shape: [bits.length], data_offsets: [0, 2 * bits.length] } }),
  );
  writeFileSync(
    path,
    Buffer.concat([
      Buffer.from(BigUint64Array.of(BigInt(header.length)).buffer),
      header,
      Buffer.from(Uint16Array.from(bits).buffer),
    ]),
  );
  return path;
}

test.each([
  ['F16', [0x3c00, 0xc100, 0x0001, 0x7bff, 0xfc00], [1, -2.5, 2 ** -24, 65504, -Infinity]],
  ['BF16', [0x3f80, 0xc020, 0x4049], [1, -2.5, 3.140625]],
])('%s is widened exactly', (dtype, bits, values) => {
  expect([...readValues(listTensors(fileOf(dtype, bits))[0])]).toEqual(values);
});

test('what is written reads back, and a fault in the file is named', () => {
  const path = join(scratchFolder(), 'model.safetensors');
  writeTensors(
    path,
    new Map([
      ['a', tf.tensor([[1, 2, 3]])],
      ['b', tf.tensor([-0.5])],
    ]),
  );
  const read = (name, shape) =>
    new Map(readEach(findExpected(listTensors(path), new Map([[name, shape]]), path))).get(name).arraySync();
  expect([read('a', [1, 3]), read('b', [1])]).toEqual([[[1, 2, 3]], [-0.5]]);
  expect(() => read('a', [3, 1])).toThrow('a is [1,3], not [3,1]');
  expect(() => read('c', [1])).toThrow('c is missing');
  expect(() => readValues(listTensors(fileOf('I16', [1]))[0])).toThrow('x is I16');
  truncateSync(path, statSync(path).size - 1);
  expect(() => listTensors(path)).toThrow('cut short');
  writeFileSync(path, 'version https://git-lfs.github.com/spec/v1');
  expect(() => listTensors(path)).toThrow('git lfs pull');
});
