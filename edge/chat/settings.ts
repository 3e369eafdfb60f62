// The operator's side of the served loop. Nothing here comes from a request.
import { messageOf, VerkError } from '../../shared/errors.js';
import { baseUrl, HttpError, requestJson } from '../../shared/http/request.js';
import { LIMITS } from '../../shared/limits.js';
import { USUAL_ATTEMPTS } from '../../shared/rollouts/served-loop.js';
import { type Serving, servingSchema } from '../../shared/schemas/serving.js';
import { parseOrThrow } from '../../shared/validation.js';
import { type Bindings, listIn, notConfigured, seconds } from '../bindings.js';
import { learnerCall } from '../rollouts/remote-sampler.js';

const USUAL = { attemptCap: 8, retries: 3, timeoutSeconds: 300 };

export interface Upstream {
  /** The start of its variables' names. */
  role: 'UPSTREAM' | 'FALLBACK';
  url: string;
  key?: string;
  /** The model that plays the Worker's tasks. */
  model?: string;
  /** Whether that model answers the other chats too, whatever they name. */
  replacesModel: boolean;
  timeoutSeconds: number;
  retries: number;
  streams: boolean;
}

export interface ChatSettings extends Serving {
  maxAttempts: number;
  attemptCap: number;
  /** Empty allows any. */
  allowedModels: string[];
  withholdsRefused: boolean;
  upstream?: Upstream;
  fallback?: Upstream;
  /** 0 without a fallback. */
  minConfidence: number;
  /** Whether tasks are played by the attached learner, which is sent token ids as in training. */
  learnerPlaysTasks: boolean;
}

function wholeNumber(env: Bindings, name: 'MAX_ATTEMPTS' | 'UPSTREAM_RETRIES', least: number, usual: number): number {
  const value = Number(env[name] ?? usual);
  if (Number.isInteger(value) && value >= least && value <= LIMITS.maxAttempts) return value;
  throw notConfigured(`${name}: must be a whole number from ${least} to ${LIMITS.maxAttempts}`);
}

/** `given` is the content of serving.json, as text or parsed. */
export function parseServing(given: unknown, name: string): Serving {
  try {
    return parseOrThrow(servingSchema, typeof given === 'string' ? JSON.parse(given) : given);
  } catch (error) {
    throw notConfigured(`${name}: ${messageOf(error)}`);
  }
}

function serverOf(env: Bindings, role: Upstream['role']): Upstream | undefined {
  const url = env[`${role}_URL`];
  if (!url) return undefined;
  try {
    baseUrl(url, `${role}_URL`);
  } catch (error) {
    throw notConfigured(messageOf(error));
  }
  // A caller is not kept waiting for a server that is down, if another can answer.
  const retries = role === 'UPSTREAM' && env.FALLBACK_URL ? 0 : USUAL.retries;
  return {
    role,
    url,
    key: env[`${role}_KEY`]?.trim(),
    model: env[`${role}_MODEL`] || undefined,
    replacesModel: Boolean(env.FALLBACK_URL),
    timeoutSeconds: seconds(env, 'UPSTREAM_TIMEOUT_SECONDS', USUAL.timeoutSeconds),
    retries: wholeNumber(env, 'UPSTREAM_RETRIES', 0, retries),
    streams: String(env.UPSTREAM_STREAM) !== 'false',
  };
}

function minConfidenceOf(env: Bindings): number {
  const value = Number(env.MIN_CONFIDENCE ?? 0);
  if (!(value >= 0 && value <= 1)) throw notConfigured('MIN_CONFIDENCE: must be a probability, from 0 to 1');
  if (value > 0 && !env.FALLBACK_URL) throw notConfigured('MIN_CONFIDENCE: needs a fallback to send unsure replies to');
  return value;
}

/** The settings of the learner's own run. One that cannot say is asked as it is, and its failure then shows. */
async function learnersServing(env: Bindings): Promise<Serving | undefined> {
  return requestJson(learnerCall(env, '/v1/serving'), servingSchema).catch((error: unknown) => {
    if (error instanceof HttpError && (error.code !== 'timeout' || env.FALLBACK_URL)) return undefined;
    throw new VerkError('learner_timeout', messageOf(error), 504);
  });
}

/** `bundled` is what `createApp` was given, which the variable SERVING overrides. */
export async function chatSettings(env: Bindings, bundled?: Serving): Promise<ChatSettings> {
  const upstream = serverOf(env, 'UPSTREAM');
  const learnerPlaysTasks = Boolean(env.LEARNER_URL) && (!upstream || upstream.url === env.LEARNER_URL);
  const given = env.SERVING ? parseServing(env.SERVING, 'SERVING') : bundled;
  const serving = given ?? (learnerPlaysTasks ? await learnersServing(env) : undefined) ?? { tasks: [] };
  const attemptCap = wholeNumber(env, 'MAX_ATTEMPTS', 1, Math.max(USUAL.attemptCap, serving.maxAttempts ?? 0));
  return {
    ...serving,
    check: env.CHECK?.trim() || serving.check,
    maxAttempts: Math.min(serving.maxAttempts ?? USUAL_ATTEMPTS, attemptCap),
    attemptCap,
    allowedModels: listIn(env.ALLOWED_MODELS),
    withholdsRefused: String(env.WITHHOLD_REFUSED) === 'true',
    // An app that is switched to a trained model still names the model that it had.
    upstream: upstream && { ...upstream, replacesModel: upstream.replacesModel || serving.check !== undefined },
    fallback: serverOf(env, 'FALLBACK'),
    minConfidence: minConfidenceOf(env),
    learnerPlaysTasks,
  };
}
