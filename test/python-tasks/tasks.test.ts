import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from '../../learner/tasks/serve.js';
import { startLocalEdge } from '../../learner/workerd/local-edge.js';
import { VerkClient } from '../../shared/client.js';
import { startVerk, succeeds } from '../support/cli.js';
import { call, calling, TOOLS } from '../support/support-desk.js';
import { project, taskSuite } from '../support/task-suite.js';

const faulty = `import asyncio, ctypes, os, pathlib, re, time
from helper import fail
print('{"loaded": true}')
TIMEOUT_SECONDS = 2
def prompt(problem): return "Say ok."
async def verify(problem, response):
    if response == "echo": print('{"printed": true}'); os.write(1, b"raw\\n")
    if response == "throw": raise ValueError("on purpose")
    if response == "import": fail()
    while response == "loop": pass  # spins
    try:
        while response == "caught loop": pass  # is caught
    except BaseException:
        return False
    if response == "wait": time.sleep(60)
    if response == "regex": re.match("(a+)+$", "a" * 60 + "b")
    if response == "exit": os._exit(0)
    if response == "segfault": ctypes.string_at(0)
    if response == "meet":
        here = pathlib.Path(__file__).parent
        (here / f"met-{os.getpid()}").touch()
        while len(list(here.glob("met-*"))) < 8: await asyncio.sleep(0.01)
    if response == "no": return {"correct": False, "reason": "nope", "feedback": "Not {reason}.", "extracted": response}
    if response != "echo": return {"ok": True, "meet": True, "text": "yes", "number": 1}.get(response)
    fields = [",".join(problem), problem["env"], problem["answer"], round(problem["small"] * 1e5), problem["big"] + 1]
    return {"correct": False, "detail": " ".join(map(str, fields))}
`;
const PROMPT = 'def prompt(problem): return "A number?"\n';

taskSuite('py', {
  faulty,
  helper: { 'helper.py': 'def fail():\n    None.field\n', 'queue.py': 'raise SystemExit("hid a module of Python\'s")' },
  fatal: ['regex', 'exit', 'segfault'],
  fragile: `def generate(rng): return {"n": rng.randrange(99)}\n${PROMPT}def verify(problem, text): return int(text) > 0`,
  broken: {
    'a syntax error': [`${PROMPT}def verify(:`, /task\.py:2: failed to load: SyntaxError/],
    'a missing import': ['import no_such_package', /task\.py:1: .*No module named 'no_such_package'.*VERK_PYTHON/],
    'a missing function': [PROMPT, /task\.py: has no function verify\(problem, response\)/],
    'a missing parameter': [
      `${PROMPT}def verify(response): pass`,
      /task\.py:2: verify must take \(problem, response\)/,
    ],
    'a problem that is not JSON': [
      `${PROMPT}def verify(p, r): pass\ndef generate(rng): return {"set": {1}}`,
      /task\.py:3: generate returned what JSON cannot hold/,
    ],
  },
});

const PIDS = `import os\n${PROMPT}def verify(problem, response): return {"correct": True, "detail": f"{os.getpid()} {os.getppid()}"}`;
const ITEMS = [{ problem: { env: 'pids' }, response: '' }];

const statOf = (pid) => readFileSync(join('/proc', pid, 'stat'), 'utf8');
function isAlive(pid) {
  try {
    return !/^\d+ \(.*\) Z/.test(statOf(pid));
  } catch {
    return false;
  }
}

test('a server that is killed in the middle of a call starts again, and leaves no process behind', async () => {
  const source = `import os, pathlib, re, subprocess
${PROMPT}def verify(problem, response):
    mark = pathlib.Path(__file__).with_name("pids")
    if mark.exists(): return True
    mark.write_text(f"{os.getppid()} {os.getpid()} {subprocess.Popen(['sleep', '300']).pid}")
    re.match("(a+)+$", "a" * 60 + "b")
TIMEOUT_SECONDS = 300`;
  const cwd = project({ 'pids.py': source });
  const served = await serve({ env: join(cwd, 'pids.py') });
  onTestFinished(served.stop);
  const verdicts = served.client.verify(ITEMS);
  while (!existsSync(join(cwd, 'pids')) || readFileSync(join(cwd, 'pids')).length === 0) await sleep(50);
  const pids = readFileSync(join(cwd, 'pids'), 'utf8').split(' ');
  process.kill(Number(/\) . (\d+)/.exec(statOf(pids[0]))[1]), 'SIGKILL');
  expect(await verdicts).toMatchObject([{ correct: true }]);
  expect(pids.filter(isAlive)).toEqual([]);
});

test('a server that is started by hand serves a Worker that has its token, and its outage is no verdict', async () => {
  const server = startVerk(['task-server', 'pids.py', '--port', '0'], {
    cwd: project({ 'pids.py': PIDS }),
    env: { VERK_TASK_TOKEN: 'secret' },
  });
  const [url] = await server.sees(/http:\S+/);
  const cwd = project({ 'wrangler.toml': `vars.TASK_SERVERS = "pids=${url},other=${url}"` });
  expect(await succeeds(['task-server', '--check', 'wrangler.toml'], { cwd })).toBe(
    `${url} serves pids.\nWarning: ${url} serves pids, not other.\n`,
  );
  const [right, wrong] = await Promise.all(
    ['secret', 'other'].map((TASK_TOKEN) =>
      startLocalEdge({ bindings: { API_KEYS: 'key', TASK_SERVERS: `pids=${url}`, TASK_TOKEN } }),
    ),
  );
  const verify = (edge) => new VerkClient({ url: edge.url, key: 'key', retries: 0 }).verify(ITEMS);
  try {
    const [{ correct, detail }] = await verify(right);
    expect(correct).toBe(true);
    await expect(verify(wrong)).rejects.toThrow(/TASK_TOKEN.*401/);

    server.child.kill('SIGKILL');
    await server.done;
    while (detail.split(' ').some(isAlive)) await sleep(50);
    await expect(verify(right)).rejects.toMatchObject({ code: 'task_server_failed', status: 502 });
  } finally {
    await Promise.all([right.stop(), wrong.stop()]);
  }
});

test('a file without a prompt is a check, which is asked once the schemas are met', async () => {
  const rules = `def live_check(problem, response, calls):
    return {"accepted": False, "feedback": f"{problem['messages'][0]['content']} {calls[0]['arguments']['n'] + 1}"}`;
  const { client, stop } = await serve({ env: join(project({ 'rules.py': rules }), 'rules.py') });
  onTestFinished(stop);
  const answer = calling(call('today', '{"n": 9007199254740993}'));
  const problem = { messages: [{ role: 'user', content: 'Hi.' }], tools: TOOLS, answer };
  const items = [answer, calling(call('today', '{'))].map((response) => ({ problem, response }));
  expect(await client.verify(items, { feedback: true })).toMatchObject([
    { correct: true, accepted: false, feedback: 'Hi. 9007199254740994' },
    { correct: false, accepted: false, reason: 'bad_call' },
  ]);
  expect(await client.describe({ env: 'rules' })).toMatchObject({ needsAnswer: true, demonstrates: true });
});
