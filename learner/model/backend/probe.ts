import { fileURLToPath } from 'node:url';
import type { NativeInstall } from './installs.js';
import { lastLines, run } from './run-program.js';
import type { BackendInfo } from './types.js';

export type Probe = { ok: true; info: BackendInfo; log: string } | { ok: false; log: string };

/** Tests an install in a process of its own, since a bad library can crash one and a loaded one cannot be unloaded. */
export async function probeInstall(install: NativeInstall): Promise<Probe> {
  const program = fileURLToPath(new URL('self-test.js', import.meta.url));
  // TensorFlow names a CUDA library that it could not open only in its verbose log.
  const env = { ...process.env, TF_CPP_MIN_LOG_LEVEL: '0', TF_CPP_VMODULE: 'dso_loader=1' };
  const { ok, stdout, stderr } = await run(process.execPath, [program, JSON.stringify(install)], { env });
  if (!ok) return { ok, log: lastLines(stderr, 5) };
  const log = stderr.split('\n').filter((line) => /could not|cannot|failed/i.test(line));
  return { ok, info: JSON.parse(lastLines(stdout, 1)) as BackendInfo, log: log.join('\n') };
}
