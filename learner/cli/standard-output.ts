import { fstatSync, writeFileSync } from 'node:fs';
import { messageOf, systemCode } from '../../shared/errors.js';

/** Makes the command fail if any of its output is lost. A reader that has left, as `head` does, is no failure. */
export function checkStandardOutput(): void {
  const { stdout } = process;
  if (fstatSync(stdout.fd).isFile()) {
    // Node's own stream ignores a write that a full disk or a size limit cuts short. This one writes the rest, or fails.
    stdout._write = (chunk: Buffer, _encoding, done): void => {
      let failure: Error | undefined;
      try {
        writeFileSync(stdout.fd, chunk);
      } catch (error) {
        failure = error as Error;
      }
      done(failure);
    };
  }
  let isLost = false;
  stdout.on('error', (error) => {
    if (isLost || systemCode(error) === 'EPIPE') return;
    isLost = true;
    console.error(`verk: cannot write to standard output: ${messageOf(error)}`);
    process.once('exit', () => {
      process.exitCode = 1;
    });
  });
}
