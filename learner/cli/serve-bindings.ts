// The flags and the environment of `verk serve`, as the Worker's variables.
import { readFileSync } from 'node:fs';
import { fileNameOf } from '../../shared/environments/task.js';
import { messageOf, VerkError } from '../../shared/errors.js';
import { baseUrl } from '../../shared/http/request.js';
import { type Serving, servingSchema } from '../../shared/schemas/serving.js';
import { parseOrThrow } from '../../shared/validation.js';
import { newSecret } from '../base/secret.js';
import type { Config } from '../runs/config/config.js';
import { servingOf } from '../runs/config/serving.js';
import type { HostRequest } from '../workerd/host-protocol.js';

export interface ServeFlags {
  env?: string[];
  check?: string;
  withholdRefused?: boolean;
  port: number;
  host?: string;
  learner?: string;
  upstream?: string;
  upstreamModel?: string;
  fallback?: string;
  fallbackModel?: string;
  minConfidence?: number;
  record?: string;
  redact?: string;
  model?: string;
  best?: boolean;
  serving?: string;
  backend?: Config['backend'];
  threads?: number;
  maxAttempts?: number;
  allowModel?: string[];
  cors?: string;
  log?: boolean;
}

/** The Worker's variables that are taken from the environment. A flag wins over one. */
const FROM_ENVIRONMENT = [
  ...['ALLOWED_MODELS', 'MAX_ATTEMPTS', 'CORS_ORIGINS', 'HEARTBEAT_SECONDS', 'LEARNER_TIMEOUT_SECONDS'],
  ...['UPSTREAM_MODEL', 'UPSTREAM_TIMEOUT_SECONDS', 'UPSTREAM_RETRIES', 'UPSTREAM_STREAM', 'WITHHOLD_REFUSED'],
];
/** Those that decide who is called, or who gets in. A stray one must not do that in silence. */
const NOT_FROM_ENVIRONMENT = {
  UPSTREAM_URL: 'give --upstream',
  UPSTREAM_KEY: 'set OPENAI_API_KEY',
  FALLBACK_URL: 'give --fallback',
  FALLBACK_KEY: 'set VERK_FALLBACK_KEY',
  LEARNER_URL: 'give --learner',
  SERVING: 'give --serving',
  CHECK: 'give --check',
  OPEN_VERIFIERS: 'under --host, every caller needs a key',
};

export const environmentBindings = (): Record<string, string> =>
  Object.fromEntries(FROM_ENVIRONMENT.flatMap((name) => (process.env[name] ? [[name, process.env[name]]] : [])));

export const unreadVariables = (): string[] =>
  Object.entries(NOT_FROM_ENVIRONMENT).flatMap(([name, remedy]) =>
    process.env[name] ? `Warning: ${name} is not read from the environment; ${remedy}.` : [],
  );

function learnerBindings(url: string): Record<string, string> {
  const token = process.env.VERK_LEARNER_TOKEN;
  if (!token) throw new VerkError('missing_token', '--learner needs the token of that learner in VERK_LEARNER_TOKEN');
  return { LEARNER_URL: baseUrl(url, '--learner'), LEARNER_TOKEN: token };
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

export function readServing(path: string): Serving {
  try {
    return parseOrThrow(servingSchema, JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, '')));
  } catch (error) {
    throw new VerkError('bad_file', `--serving ${path}: ${messageOf(error)}`);
  }
}

/** The fallback has a key of its own, and is never sent the upstream's. */
function fallbackBindings(flags: ServeFlags): Record<string, string | number> {
  const { fallback, fallbackModel, minConfidence } = flags;
  if (fallback === undefined) {
    const stray = fallbackModel === undefined ? minConfidence !== undefined && '--min-confidence' : '--fallback-model';
    if (stray) throw new VerkError('bad_flag', `${stray} goes with --fallback`);
    return {};
  }
  if ((flags.model ?? flags.upstream ?? flags.learner) === undefined)
    throw new VerkError('bad_flag', '--fallback goes with a first model: give --model or --upstream');
  return {
    FALLBACK_URL: baseUrl(fallback, '--fallback'),
    FALLBACK_KEY: process.env.VERK_FALLBACK_KEY ?? '',
    FALLBACK_MODEL: fallbackModel ?? '',
    MIN_CONFIDENCE: minConfidence ?? 0,
  };
}

/** With `--model`, this also loads the model. `keys` are those that a caller may bring. */
export async function bindingsOf(
  flags: ServeFlags,
  run: Config | undefined,
  keys?: string,
): Promise<HostRequest['bindings']> {
  const { check, host, learner, model, cors, log = process.env.LOG_REQUESTS === 'true' } = flags;
  return {
    ...environmentBindings(),
    LOG_REQUESTS: log,
    ...(cors !== undefined && { CORS_ORIGINS: cors }),
    ...(check !== undefined && { CHECK: fileNameOf(check) }),
    ...(flags.withholdRefused && { WITHHOLD_REFUSED: true }),
    ...(flags.allowModel && { ALLOWED_MODELS: flags.allowModel.join() }),
    ...(flags.maxAttempts !== undefined && { MAX_ATTEMPTS: flags.maxAttempts }),
    ...(host !== undefined && { API_KEYS: keys ?? '' }),
    ...(learner !== undefined && learnerBindings(learner)),
    ...upstreamBindings(flags),
    ...fallbackBindings(flags),
    ...(flags.serving !== undefined && { SERVING: JSON.stringify(readServing(flags.serving)) }),
    ...(model !== undefined && (await modelBindings(model, run, flags))),
  };
}
