import { readFileSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { isBuiltIn } from '../../shared/environments/registry.js';
import { fileNameOf, isTaskFile } from '../../shared/environments/task.js';
import { messageOf, systemCode, VerkError } from '../../shared/errors.js';
import { baseUrl, requestText } from '../../shared/http/request.js';
import { LIMITS } from '../../shared/limits.js';
import { servingSchema } from '../../shared/schemas/serving.js';
import { parseOrThrow } from '../../shared/validation.js';
import { newSecret } from '../base/secret.js';
import { type Config, readsRequests, taskFilesOf, tasksOf } from '../runs/config/config.js';
import { servingOf } from '../runs/config/serving.js';
import { runIn } from '../runs/store/folder.js';
import { inOwnWords } from '../tasks/own-task.js';
import { serve, type Served } from '../tasks/serve.js';
import { changeNotice } from '../tasks/task-record.js';
import { backendOption, bestOption, collect, portNumber, wholeNumber } from './flags.js';

interface ServeFlags {
  env?: string[];
  check?: string;
  withholdRefused?: boolean;
  port: number;
  host?: string;
  learner?: string;
  upstream?: string;
  upstreamModel?: string;
  model?: string;
  best?: boolean;
  serving?: string;
  backend?: Config['backend'];
  maxAttempts?: number;
  allowModel?: string[];
  cors?: string;
  log?: boolean;
}

const SETTINGS_WAIT_MS = 5000;
/** The Worker's variables that are taken from the environment. A flag wins over one. */
const FROM_ENVIRONMENT = [
  ...['ALLOWED_MODELS', 'MAX_ATTEMPTS', 'CORS_ORIGINS', 'HEARTBEAT_SECONDS', 'LEARNER_TIMEOUT_SECONDS'],
  ...['UPSTREAM_MODEL', 'UPSTREAM_TIMEOUT_SECONDS', 'UPSTREAM_RETRIES', 'UPSTREAM_STREAM', 'WITHHOLD_REFUSED'],
];
/** Those that decide who is called, or who gets in. A stray one must not do that in silence. */
const NOT_FROM_ENVIRONMENT = {
  UPSTREAM_URL: 'give --upstream',
  UPSTREAM_KEY: 'set OPENAI_API_KEY',
  LEARNER_URL: 'give --learner',
  SERVING: 'give --serving',
  CHECK: 'give --check',
  OPEN_VERIFIERS: 'under --host, every caller needs a key',
};

const environmentBindings = (): Record<string, string> =>
  Object.fromEntries(FROM_ENVIRONMENT.flatMap((name) => (process.env[name] ? [[name, process.env[name]]] : [])));

const unreadVariables = (): string[] =>
  Object.entries(NOT_FROM_ENVIRONMENT).flatMap(([name, remedy]) =>
    process.env[name] ? `Warning: ${name} is not read from the environment; ${remedy}.` : [],
  );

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

function learnerBindings(url: string): Record<string, string> {
  const token = process.env.VERK_LEARNER_TOKEN;
  if (!token) throw new VerkError('missing_token', '--learner needs the token of that learner in VERK_LEARNER_TOKEN');
  return { LEARNER_URL: baseUrl(url, '--learner'), LEARNER_TOKEN: token };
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

/** The model samples in this process, where the Worker reaches it both as its learner and as its upstream. */
async function modelBindings(
  model: string,
  run: Config | undefined,
  flags: ServeFlags,
): Promise<Record<string, string>> {
  const { serveModel } = await import('../eval/served-model.js');
  const token = newSecret();
  const { url, name } = await serveModel(model, run, { ...flags, token, port: 0, address: '127.0.0.1' }, console.error);
  return {
    ...{ LEARNER_URL: url, LEARNER_TOKEN: token, UPSTREAM_URL: url, UPSTREAM_KEY: token, UPSTREAM_MODEL: name },
    // The sampler's own template has the run's arguments, and its text has any tag that the template opens.
    SERVING: JSON.stringify({ ...(run && servingOf(run)), templateArgs: undefined, opensReasoning: false }),
  };
}

function upstreamBindings({ upstream, upstreamModel }: ServeFlags): Record<string, string> {
  if (upstream === undefined && upstreamModel) throw new VerkError('bad_flag', '--upstream-model goes with --upstream');
  if (upstream === undefined) return {};
  const key = process.env.OPENAI_API_KEY ?? '';
  return {
    UPSTREAM_URL: baseUrl(upstream, '--upstream'),
    UPSTREAM_KEY: key,
    ...(upstreamModel && { UPSTREAM_MODEL: upstreamModel }),
  };
}

function readServing(path: string): string {
  try {
    return JSON.stringify(parseOrThrow(servingSchema, JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''))));
  } catch (error) {
    throw new VerkError('bad_file', `--serving ${path}: ${messageOf(error)}`);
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
  const { env = [], check, port, host, learner, model, cors, log = process.env.LOG_REQUESTS === 'true' } = flags;
  const keys = process.env.API_KEYS?.replace(/[\s,]+/g, ' ').trim();
  if (host !== undefined && !keys) throw new VerkError('missing_key', '--host: set API_KEYS to one or more keys');
  if (flags.best && model === undefined) throw new VerkError('bad_flag', '--best goes with --model');
  const run = runIn(model);
  const bindings = {
    ...environmentBindings(),
    LOG_REQUESTS: log,
    ...(cors !== undefined && { CORS_ORIGINS: cors }),
    ...(check !== undefined && { CHECK: fileNameOf(check) }),
    ...(flags.withholdRefused && { WITHHOLD_REFUSED: true }),
    ...(flags.allowModel && { ALLOWED_MODELS: flags.allowModel.join() }),
    ...(flags.maxAttempts !== undefined && { MAX_ATTEMPTS: flags.maxAttempts }),
    ...(host !== undefined && { API_KEYS: keys }),
    ...(learner !== undefined && learnerBindings(learner)),
    ...upstreamBindings(flags),
    ...(flags.serving !== undefined && { SERVING: readServing(flags.serving) }),
    ...(model !== undefined && (await modelBindings(model, run, flags))),
  };
  const files = taskFiles([...new Set([...env, check ?? []].flat())], run);
  const edge = await serve({ env: files, port, host, bindings });
  if (Object.keys(environmentBindings()).length > 0) await checkSettings(edge, keys?.split(' ')[0]);
  const told = files.map((file) => (file === check ? checkLine : taskLine)(edge, file));
  const lines = [...unreadVariables(), ...(await Promise.all(told))];
  if (run) lines.push(...runLines(run, files, edge));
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
    .action(serveWorker);
}
