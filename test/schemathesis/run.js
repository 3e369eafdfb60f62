// Runs schemathesis against /openapi.json of the real Worker, with a mock learner behind its relay.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startMockLearner } from '../../dist/test/support/stand-ins/mock-learner.js';
import { startLocalEdge } from '../../dist/learner/workerd/local-edge.js';

const KEY = 'schemathesis-key';
const named = process.env.VERK_PYTHON || 'python3';
const python = /[\\/]/.test(named) ? resolve(named) : named;
const config = fileURLToPath(new URL('schemathesis.toml', import.meta.url));

const learner = await startMockLearner();
const edge = await startLocalEdge({ bindings: { API_KEYS: KEY, ...learner.bindings } });
// Hypothesis writes caches to the working folder.
const cwd = mkdtempSync(join(tmpdir(), 'verk-schemathesis-'));
try {
  const run = ['run', `${edge.url}/openapi.json`, '--checks', 'all', '--header', `Authorization: Bearer ${KEY}`];
  const args = ['-m', 'schemathesis.cli', '--config-file', config, ...run, ...process.argv.slice(2)];
  const [code] = await once(spawn(python, args, { cwd, stdio: 'inherit' }), 'exit');
  process.exitCode = code ?? 1;
} finally {
  rmSync(cwd, { recursive: true, force: true });
  await Promise.all([edge.stop(), learner.stop()]);
}
