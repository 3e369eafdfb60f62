// Preloaded into `verk` with --import. DISK_FAULT is "<kill|full> <write|rename> <path pattern> [calls to skip]": at that
// call the process is killed, or the disk is full from then on. A write that is hit gets half of its bytes out first.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const [effect, call, pattern, skip = '0'] = process.env.DISK_FAULT.split(' ');
const { openSync, renameSync, writeFileSync } = fs;
const paths = new Map();
let matches = 0;
const isHit = (name, path) => name === call && new RegExp(pattern).test(path) && ++matches > Number(skip);

function fail() {
  if (effect === 'kill') process.kill(process.pid, 'SIGKILL');
  throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' });
}

fs.openSync = (path, ...rest) => {
  const descriptor = openSync(path, ...rest);
  paths.set(descriptor, String(path));
  return descriptor;
};
fs.writeFileSync = (file, data, ...rest) => {
  if (matches > Number(skip)) fail();
  if (!isHit('write', paths.get(file) ?? file)) return writeFileSync(file, data, ...rest);
  writeFileSync(file, data.slice(0, data.length >> 1), ...rest);
  fail();
};
fs.renameSync = (from, to) => (isHit('rename', to) ? fail() : renameSync(from, to));
syncBuiltinESMExports();
