import { type Command, Option } from 'commander';
import { isBuiltIn } from '../../shared/environments/registry.js';
import { fileNameOf, isTaskFile } from '../../shared/environments/task.js';
import { messageOf, systemCode, VerkError } from '../../shared/errors.js';
import { requestText } from '../../shared/http/request.js';
import { LIMITS } from '../../shared/limits.js';
import { type Config, readsRequests, taskFilesOf, tasksOf } from '../runs/config/config.js';
import { runIn } from '../runs/store/folder.js';
import { inOwnWords } from '../tasks/own-task.js';
import { serve, type Served } from '../tasks/serve.js';
import { changeNotice } from '../tasks/task-record.js';
import { backendOption, bestOption, collect, portNumber, probability, wholeNumber, threadsOption } from './flags.js';
import { bindingsOf, environmentBindings, readServing, type ServeFlags, unreadVariables } from './serve-bindings.js';

const SETTINGS_WAIT_MS = 5000;

/** The Worker reads its settings at each request, so a faulty one would otherwise show only at the first chat. */
async function checkSettings(edge: Served, key: string | undefined): Promise<void> {
  const call = { peer: 'the Worker', url: `${edge.url}/v1/serving`, bearer: key, silenceMs: SETTINGS_WAIT_MS };
  try {
    await requestText(call);
  } catch (error) {
    if (systemCode(error) !== 'not_configured') return;
    await edge.stop();
    throw new VerkError('bad_setting', messageOf(error).replace(/^.*? answered 503: /, ''));
  }
}

/** A fault in a task's own problems is told, but a caller may bring others. */
async function taskLine({ client }: Served, file: string): Promise<string> {
  try {
    const { name } = await client.describe({ env: fileNameOf(file) });
    return `${file} is "env": ${JSON.stringify(name)}${isBuiltIn(name) ? ', in place of the built-in one' : ''}`;
  } catch (error) {
    return `Warning: ${messageOf(inOwnWords(error))}`;
  }
}

/** Stops the Worker unless the file is a check, since every chat would fail otherwise. */
async function checkLine(edge: Served, file: string): Promise<string> {
  try {
    const { needsAnswer } = await edge.client.describe({ env: fileNameOf(file), trial: false });
    if (needsAnswer !== undefined) return `${file} checks every chat that names no task.`;
    throw new VerkError('bad_flag', `--check: ${file} has a prompt, so it is a task; give it as --env`);
  } catch (error) {
    await edge.stop();
    throw inOwnWords(error);
  }
}

/** Stops the Worker unless it has each task of the run, since their chats would fail otherwise. */
async function checkServedTasks(edge: Served, path: string): Promise<void> {
  const { tasks, check } = readServing(path);
  for (const env of new Set([...tasks.map((task) => task.env), check ?? []].flat())) {
    const fault: unknown = await edge.client.describe({ env, trial: false }).then(
      () => undefined,
      (error: unknown) => error,
    );
    if (!fault || isBuiltIn(env)) continue;
    await edge.stop();
    const remedy = `give its file as ${env === check ? '--check' : '--env'} FILE`;
    throw new VerkError(
      'missing_task',
      `--serving ${path}: the run's task ${JSON.stringify(env)} is not served; ${remedy}`,
    );
  }
}

/** The flags' task files, and those of the run's that no flag gives a new place. */
function taskFiles(env: string[], run: Config | undefined): string[] {
  const given = env.filter((name) => !isBuiltIn(name));
  const isGiven = (file: string): boolean => given.some((other) => fileNameOf(other) === fileNameOf(file));
  return [...given, ...(run ? taskFilesOf(run) : []).filter((file) => !isGiven(file))];
}

function runLines(run: Config, files: string[], { hashes }: Served): string[] {
  return tasksOf(run).flatMap(({ name, env, task }) =>
    [
      readsRequests({ env, task })
        ? 'The run answers chats, whatever their "model".'
        : `The run plays "model": ${JSON.stringify(name)}.`,
      changeNotice(env.name, task?.sha256, hashes[files.map(fileNameOf).indexOf(fileNameOf(env.name))]) ?? [],
    ].flat(),
  );
}

async function serveWorker(flags: ServeFlags, { args: [stray] }: Command): Promise<void> {
  if (stray !== undefined)
    throw new VerkError('bad_flag', `give ${stray} as ${isTaskFile(stray) ? '--env' : '--model'} ${stray}`);
  const { env = [], check, port, host, model, record, redact } = flags;
  const keys = process.env.API_KEYS?.replace(/[\s,]+/g, ' ').trim();
  if (host !== undefined && !keys) throw new VerkError('missing_key', '--host: set API_KEYS to one or more keys');
  if (flags.best && model === undefined) throw new VerkError('bad_flag', '--best goes with --model');
  if (redact !== undefined && record === undefined) throw new VerkError('bad_flag', '--redact goes with --record');
  const run = runIn(model);
  const bindings = await bindingsOf(flags, run, keys);
  const files = taskFiles([...new Set([...env, check ?? []].flat())], run);
  const edge = await serve({
    env: files,
    port,
    host,
    bindings,
    record: record === undefined ? undefined : { path: record, redact },
  });
  if (flags.serving !== undefined) await checkServedTasks(edge, flags.serving);
  if (Object.keys(environmentBindings()).length > 0) await checkSettings(edge, keys?.split(' ')[0]);
  const told = files.map((file) => (file === check ? checkLine : taskLine)(edge, file));
  const lines = [...unreadVariables(), ...(await Promise.all(told))];
  if (run) lines.push(...runLines(run, files, edge));
  if (flags.fallback) lines.push(`What the first model cannot answer goes to ${flags.fallback}.`);
  if (record) lines.push(`Each chat is added to ${record}, with all that your users wrote.`);
  if (model ?? flags.upstream) lines.push(`OpenAI clients take ${edge.url}/v1 as their base URL.`);
  if (host !== undefined) lines.push(`It is bound to ${host}, and every caller needs a key.`);
  else if (keys)
    lines.push('API_KEYS is not checked on loopback: any key or none gets in. --host 127.0.0.1 checks it.');
  console.log([`The Worker is listening on ${edge.url}`, ...lines].join('\n'));
  await edge.ended;
  throw new VerkError('edge_failed', 'the local Worker has stopped');
}

export function addServeCommand(program: Command): void {
  const model = new Option(
    '--model <RUN>',
    "answer chats with this run as it was trained, or a model's folder or name",
  );
  program
    .command('serve')
    .description("serve the tasks and the playground, and with a model the retry loop behind OpenAI's API")
    .allowExcessArguments()
    .option('--env <FILE>', 'a task file to serve beside the built-in tasks; may be repeated', collect)
    .option('--check <FILE>', 'your own rules, as a task file without a prompt, for every chat that names no task')
    .option('--withhold-refused', 'answer with an error in place of a tool call that is refused to the end')
    .addOption(model.conflicts(['upstream', 'learner', 'serving']))
    .option('--upstream <URL>', 'answer chats with this OpenAI-compatible server, whose key is in OPENAI_API_KEY')
    .option('--upstream-model <NAME>', 'its model that plays the tasks (default: the only one that it lists)')
    .option(
      '--fallback <URL>',
      'ask this OpenAI-compatible server when the first model fails; its key is in VERK_FALLBACK_KEY',
    )
    .option('--fallback-model <NAME>', "its model (default: the request's)")
    .option(
      '--min-confidence <P>',
      'also ask it if the first model gives its accepted reply a lower probability',
      probability,
    )
    .option('--record <FILE>', "add a line of JSON for each chat, with the users' text, to this file")
    .option('--redact <FILE>', 'a module whose default export changes each record, or returns null to drop it')
    .option('--serving <FILE>', "an export's serving.json: a run's wording, sampling, history and K")
    .option('--max-attempts <K>', 'the most that a chat may ask for (default: 8)', wholeNumber(1, LIMITS.maxAttempts))
    .option(
      '--allow-model <NAME>',
      'a model of the upstream that chats may name; may be repeated (default: any)',
      collect,
    )
    .option('--port <N>', 'port to listen on; 0 takes a free one', portNumber, 8787)
    .option('--host <address>', 'listen there, and demand one of the keys in API_KEYS of every caller')
    .option('--learner <URL>', 'sample /v1/rollouts from this learner, whose token is in VERK_LEARNER_TOKEN')
    .option('--cors <ORIGINS>', 'let web pages at these comma-separated origins call it')
    .option('--log', 'print a line of JSON for each request')
    .addOption(bestOption())
    .addOption(backendOption())
    .addOption(threadsOption())
    .action(serveWorker);
}
