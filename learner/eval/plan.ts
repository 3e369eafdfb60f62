import { z } from 'zod';
import { environmentNamed } from '../../shared/environments/registry.js';
import type { Split } from '../../shared/environments/environment.js';
import { VerkError } from '../../shared/errors.js';
import { baseUrl } from '../../shared/http/request.js';
import { LIMITS } from '../../shared/limits.js';
import { DEFAULT_MAX_TOKENS, type Sampling, samplingSchema } from '../../shared/schemas/generate.js';
import { type Prompts, promptsSchema } from '../../shared/schemas/rollouts.js';
import { parseOrThrow } from '../../shared/validation.js';
import { type Config, evalAttempts } from '../config/resolve.js';

const DEFAULT_GENERATED_PROBLEMS = 200;

/** The command line. What it leaves out comes from the run being evaluated, if there is one. */
export interface EvalOptions {
  out: string;
  model?: string;
  baseModel?: string;
  url?: string;
  modelName?: string;
  env?: string;
  envOptions?: Record<string, unknown>;
  data?: string;
  questionColumn?: string;
  answerColumn?: string;
  split?: Split;
  problems?: number;
  attempts?: number;
  samples?: number;
  temperature?: number;
  topP?: number;
  topK?: number;
  maxTokens?: number;
  seed?: number;
  system?: string;
  prompt?: string;
  feedback?: string;
  restate?: boolean;
  concurrency?: number;
  timeout?: number;
  retries?: number;
  backend?: Config['backend'];
  edge?: string;
  learnerPort?: number;
}

/** With the model and the problems, all that decides the results. */
export interface EvalSettings {
  env: string;
  maxAttempts: number;
  /** Trajectories on each problem. */
  samples: number;
  sampling: Sampling & { maxTokens: number };
  prompts: Prompts;
  seed: number;
}

export interface FileOrigin {
  file: string;
  columns: { question?: string; answer?: string };
  count?: number;
}

export interface GeneratorOrigin {
  options: Record<string, unknown>;
  split: Split;
  count: number;
}

export interface EvalPlan {
  settings: EvalSettings;
  origin: FileOrigin | GeneratorOrigin;
}

export function demand(holds: unknown, message: string): asserts holds {
  if (!holds) throw new VerkError('invalid_option', message);
}

const given = <T extends object>(values: T): Partial<T> =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Partial<T>;

function settingsOf(options: EvalOptions, env: string, run: Config | undefined): EvalSettings {
  const { temperature, topP, topK, maxTokens, system, prompt: user, feedback, restate } = options;
  const { sampling, prompts } = parseOrThrow(
    z.object({ sampling: samplingSchema, prompts: promptsSchema }),
    {
      sampling: { ...run?.sampling, ...given({ temperature, topP, topK, maxTokens }) },
      // A run's wording is about its own environment.
      prompts: { ...(run?.env.name === env && run.prompts), ...given({ system, user, feedback, restate }) },
    },
    { code: 'invalid_option' },
  );
  const settings = {
    env,
    maxAttempts: options.attempts ?? (run ? evalAttempts(run) : 2),
    samples: options.samples ?? run?.eval.groupSize ?? 1,
    sampling: { ...sampling, maxTokens: sampling.maxTokens ?? DEFAULT_MAX_TOKENS },
    prompts,
    seed: options.seed ?? run?.seed ?? 0,
  };
  const attempts = settings.samples * settings.maxAttempts;
  demand(
    attempts <= LIMITS.groupSize && attempts * settings.sampling.maxTokens <= LIMITS.rolloutTokens,
    `--samples x --attempts may be at most ${LIMITS.groupSize}, and that x --max-tokens at most ${LIMITS.rolloutTokens}`,
  );
  return settings;
}

/** `run` is given only if it was trained on `env`. */
function originOf(options: EvalOptions, env: string, run: Config | undefined): EvalPlan['origin'] {
  const { data, envOptions = {}, split, problems } = options;
  const asksGenerator = Object.keys(envOptions).length > 0 || split !== undefined;
  demand(
    data === undefined || !asksGenerator,
    "--data gives the problems, so --split and a generator's options do not apply",
  );
  const file = data ?? (asksGenerator ? undefined : run?.data.test);
  if (file !== undefined) {
    const own = data === undefined ? run : undefined;
    const question = options.questionColumn ?? own?.data.questionColumn;
    const answer = options.answerColumn ?? own?.data.answerColumn;
    return { file, columns: { question, answer }, count: problems ?? own?.eval.problems };
  }
  const { generator } = environmentNamed(env);
  demand(generator, `--data: ${env} problems come from your file, not from a generator`);
  const { name, ...runOptions } = run?.env ?? { name: env };
  const merged = { ...runOptions, ...envOptions };
  parseOrThrow(generator.optionsSchema, merged, { code: 'invalid_option', path: [name] });
  const count = problems ?? run?.eval.problems ?? DEFAULT_GENERATED_PROBLEMS;
  demand(count <= LIMITS.problemCount, `--problems: at most ${LIMITS.problemCount} are generated; use --data for more`);
  return { options: merged, split: split ?? run?.data.evalSplit ?? 'test', count };
}

/** Checks the options and fills in the defaults, before anything slow is loaded. */
export function planEvaluation(options: EvalOptions, run?: Config): EvalPlan {
  demand((options.model === undefined) !== (options.url === undefined), 'give either --model DIR or --url URL');
  demand(options.url !== undefined || options.modelName === undefined, '--model-name goes with --url');
  if (options.url !== undefined) baseUrl(options.url, '--url');
  if (options.edge !== undefined) baseUrl(options.edge, '--edge');
  const env = options.env ?? run?.env.name;
  demand(env !== undefined, '--env is required, unless --model is a run folder');
  const { chat } = environmentNamed(env);
  if (run && run.model.path === undefined) {
    demand(run.env.name === env, `--env: this run was trained from scratch on ${run.env.name} and knows nothing else`);
    const wording = options.system ?? options.prompt ?? options.feedback;
    demand(
      wording === undefined,
      'a model from scratch reads no text, so --system, --prompt and --feedback do not apply',
    );
  } else {
    demand(chat, `--env: ${env} has no chat prompt; only a run trained on it from scratch can play it`);
  }
  const origin = originOf(options, env, run?.env.name === env ? run : undefined);
  return { settings: settingsOf(options, env, run), origin };
}
