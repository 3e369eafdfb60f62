import type { Command } from 'commander';
import { stemOf } from '../../shared/environments/task.js';
import { VerkError } from '../../shared/errors.js';
import { checkTaskServers } from '../tasks/check-servers.js';
import { startPythonServer } from '../tasks/python-server.js';
import { portNumber } from './flags.js';

async function serveTask(
  file: string,
  { port, host, check }: { port: number; host: string; check?: boolean },
): Promise<void> {
  if (check) return console.log((await checkTaskServers(file)).join('\n'));
  if (!/\.py$/i.test(file))
    throw new VerkError('bad_task', `${file}: only Python needs a server; a Worker holds the rest`);
  const server = await startPythonServer(file, process.env.VERK_TASK_TOKEN ?? '', { port, host });
  console.log(`The task is served on ${server.url}`);
  console.log(`Give the Worker the token as TASK_TOKEN, and TASK_SERVERS = "${encodeURIComponent(stemOf(file))}=URL".`);
  await server.ended;
  throw new VerkError('task_server_failed', "the task's server has stopped");
}

export function addTaskServerCommand(program: Command): void {
  program
    .command('task-server')
    .description('serve a Python task to a deployed Worker that has the token in VERK_TASK_TOKEN')
    .argument('<FILE>', 'the task, or with --check a wrangler.toml')
    .option('--check', 'serve nothing, but check the servers in TASK_SERVERS')
    .option('--port <N>', 'port to listen on; 0 takes a free one', portNumber, 8789)
    .option('--host <address>', 'address to bind to', '127.0.0.1')
    .action(serveTask);
}
