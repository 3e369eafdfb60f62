import { VerkError } from '../shared/errors.js';
import type { Fetch } from '../shared/http/request.js';
import type { Redact } from '../shared/records.js';
import type { Serving } from '../shared/schemas/serving.js';
import type { Catalogue } from '../shared/tasks/catalogue.js';

/** The Worker's configuration: secrets, variables and bindings. */
export interface Bindings {
  /** Secret. Comma-separated; any one of them gets in. */
  API_KEYS?: string;
  /** "true" lets anyone call the routes that need no model. */
  OPEN_VERIFIERS?: string | boolean;
  /** Set by `verk serve`: a request addressed to loopback needs no key. */
  TRUST_LOOPBACK?: boolean;
  LEARNER_URL?: string;
  /** Secret. */
  LEARNER_TOKEN?: string;
  /** A `vpc_services` binding through which LEARNER_URL is fetched, in place of the public internet. */
  LEARNER_VPC?: { fetch: Fetch };
  /** The OpenAI-compatible server that answers chats. */
  UPSTREAM_URL?: string;
  /** Secret. */
  UPSTREAM_KEY?: string;
  /** The upstream's model that plays the Worker's tasks. Default: the only one that it lists. */
  UPSTREAM_MODEL?: string;
  UPSTREAM_TIMEOUT_SECONDS?: string | number;
  /** Further tries of an upstream call after a 429, a 5xx or a time-out. */
  UPSTREAM_RETRIES?: string | number;
  /** "false" asks the upstream for whole replies. */
  UPSTREAM_STREAM?: string | boolean;
  /** The OpenAI-compatible server that is asked when the first model fails. */
  FALLBACK_URL?: string;
  /** Secret. */
  FALLBACK_KEY?: string;
  /** Default: the request's `model`, or for a task the only one that the server lists. */
  FALLBACK_MODEL?: string;
  /** An accepted reply whose probability is lower goes to the fallback too. */
  MIN_CONFIDENCE?: string | number;
  /** An R2 bucket, which is given an object for each chat. */
  RECORDS?: { put(key: string, value: string): Promise<unknown> };
  /** Set by `verk serve --record`: each record is printed after this word, for the Worker's host to write. */
  RECORD_MARK?: string;
  /** Comma-separated: the only models of the upstream that a chat may name. */
  ALLOWED_MODELS?: string;
  /** The most attempts that a chat may ask for. */
  MAX_ATTEMPTS?: string | number;
  /** The name of the check for every chat that names no task. */
  CHECK?: string;
  /** "true" answers with an error in place of a tool call that was refused to the end. */
  WITHHOLD_REFUSED?: string | boolean;
  /** The content of a run's serving.json. */
  SERVING?: string | object;
  /** Comma-separated NAME=URL: the servers of Python tasks. */
  TASK_SERVERS?: string;
  /** Secret. The token of those servers. */
  TASK_TOKEN?: string;
  /** Seconds of silence after which the relay gives up on the learner. */
  LEARNER_TIMEOUT_SECONDS?: string | number;
  /** Seconds between the spaces that keep a slow call's connection open. */
  HEARTBEAT_SECONDS?: string | number;
  /** A `ratelimits` binding. Without it there is no rate limit. */
  RATE_LIMITER?: { limit(options: { key: string }): Promise<{ success: boolean }> };
  /** The rate limiter's period, which the Worker cannot read from it. Sent as `Retry-After`. */
  RATE_LIMIT_PERIOD_SECONDS?: string | number;
  /** Comma-separated origins whose pages may call the API, or `*`. */
  CORS_ORIGINS?: string;
  /** "false" turns the request log off. */
  LOG_REQUESTS?: string | boolean;
}

export interface EdgeEnv {
  Bindings: Bindings;
  Variables: {
    requestId: string;
    catalogue: Catalogue;
    serving?: Serving;
    redact?: Redact;
    /** The place of the caller's key in API_KEYS, from 1. */
    key?: number;
  };
}

export function notConfigured(message: string): VerkError {
  return new VerkError('not_configured', message, 503);
}

export function listIn(setting = ''): string[] {
  return setting.split(/[\s,]+/).filter(Boolean);
}

export function seconds(env: Bindings, name: Extract<keyof Bindings, `${string}_SECONDS`>, fallback: number): number {
  const value = Number(env[name] ?? fallback);
  if (value > 0 && value <= 86_400) return value;
  throw notConfigured(`${name}: must be a number above 0, and at most a day`);
}
