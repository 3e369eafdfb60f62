import { z } from 'zod';
import { describeBuiltIn } from '../../shared/environments/describe.js';
import type { Split } from '../../shared/environments/environment.js';
import { VerkError } from '../../shared/errors.js';
import { baseUrl } from '../../shared/http/request.js';
import { LIMITS } from '../../shared/limits.js';
import type { Description } from '../../shared/schemas/describe.js';
import { DEFAULT_MAX_TOKENS, type History, type Sampling, samplingSchema } from '../../shared/schemas/generate.js';
import { type Prompts, promptsSchema, withLiteralFeedback } from '../../shared/schemas/wording.js';
import { parseOrThrow } from '../../shared/validation.js';
import { type Config, envOf, evalAttempts, readsText, sharesOf } from '../runs/config/config.js';
import type { TaskRecord } from '../tasks/task-record.js';

const DEFAULT_GENERATED_PROBLEMS = 200;

/** The command line. What it leaves out comes from the run being evaluated, if there is one. */
export interface EvalOptions {
  /** A preset or TOML file, whose settings are the defaults. Without `model` or `url`, its untrained model is evaluated. */
  config?: string;
  /** Changes to the config's or the run's settings, each as `key=value`. */
  set?: string[];
  model?: string;
  /** Of a run: the checkpoint of its best evaluation, in place of its last. */
  best?: boolean;
  baseModel?: string;
  url?: string;
  modelName?: string;
  /** Ask the server for log-probs, which the trade with a fallback needs. */
  logprobs?: boolean;
  /** Whether the server's chat template opens `<think>` itself. Default: told from its replies. */
  opensReasoning?: boolean;
  env?: string;
  envOptions?: Record<string, unknown>;
  data?: string;
  questionColumn?: string;
  answerColumn?: string;
  /** For `code`: the visible tests alone ask for retries. Default: as in the run. */
  liveCheck?: boolean;
  /** `validation` is a run's validation problems, on which a fallback's threshold is to be chosen. */
  split?: Split | 'validation';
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
  literalFeedback?: boolean;
  restate?: boolean;
  /** The tags that open and close the model's reasoning, if verk does not know them. */
  reasoningTags?: [open: string, close: string];
  history?: History;
  templateArgs?: Record<string, unknown>;
  concurrency?: number;
  timeout?: number;
  retries?: number;
  backend?: Config['backend'];
  threads?: number;
  edge?: string;
  learnerPort?: number;
}

/** With the model and the problems, all that decides the results. */
export interface EvalSettings {
  env: string;
  /** Present for a task of the user's own: the hash of its files, if it has any. */
  task?: { sha256?: string };
  maxAttempts: number;
  /** Trajectories on each problem. */
  samples: number;
  sampling: Sampling & { maxTokens: number };
  prompts: Prompts;
  history?: History;
  templateArgs?: Record<string, unknown>;
  seed: number;
}

export interface FileOrigin {
  file: string;
  columns: { question?: string; answer?: string };
  /** Present if only a part of the file is meant, which its run held out by these shares. */
  heldOut?: { split: 'test' | 'validation'; shares: { test?: number; validation?: number } };
  count?: number;
  liveCheck?: boolean;
}

export interface GeneratorOrigin {
  options: Record<string, unknown>;
  split: Split;
  /** Which of a run's two draws of problems. Default: the evaluation's. */
  draw?: 'validation';
  count: number;
}

export interface EvalPlan {
  settings: EvalSettings;
  origin: FileOrigin | GeneratorOrigin;
}

export function assertOption(holds: unknown, message: string): asserts holds {
  if (!holds) throw new VerkError('invalid_option', message);
}

const given = <T extends object>(values: T): Partial<T> =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Partial<T>;

/** `run` is given only if it was trained on the same environment, which its wording is about. */
function promptsOf(options: EvalOptions, run: Config | undefined): Prompts {
  const { system, prompt: user, feedback, literalFeedback, restate, reasoningTags } = options;
  const { literalFeedback: runsOwn, ...earlier } = run?.prompts ?? {};
  const asked = {
    system,
    user,
    feedback,
    restate,
    reasoningTags,
    literalFeedback: literalFeedback ?? (feedback ? undefined : runsOwn),
  };
  return withLiteralFeedback({ ...earlier, ...given(asked) }, 'new');
}

function settingsOf(options: EvalOptions, wording: Prompts, run: Config | undefined): Omit<EvalSettings, 'env'> {
  const { temperature, topP, topK, maxTokens, history = run?.history } = options;
  const { sampling, prompts } = parseOrThrow(
    z.object({ sampling: samplingSchema, prompts: promptsSchema }),
    {
      sampling: { ...run?.sampling, ...given({ temperature, topP, topK, maxTokens }) },
      prompts: wording,
    },
    { code: 'invalid_option', isForPeople: true },
  );
  const settings = {
    maxAttempts: options.attempts ?? (run ? evalAttempts(run) : 2),
    samples: options.samples ?? run?.eval.groupSize ?? 1,
    sampling: { ...sampling, maxTokens: sampling.maxTokens ?? DEFAULT_MAX_TOKENS },
    prompts,
    ...(history && history !== 'all' && { history }),
    ...(options.templateArgs && { templateArgs: options.templateArgs }),
    seed: options.seed ?? run?.seed ?? 0,
  };
  const attempts = settings.samples * settings.maxAttempts;
  assertOption(attempts <= LIMITS.groupSize, `--samples x --attempts may be at most ${LIMITS.groupSize}`);
  return settings;
}

/** `run` is given only if it was trained on the same environment. */
export function generatorOptions({ envOptions }: EvalOptions, run: Config | undefined): Record<string, unknown> {
  const { name, ...runOptions } = run?.env ?? {};
  return { ...runOptions, ...envOptions };
}

/** `run` is given only if it was trained on `env`. */
function originOf(
  options: EvalOptions,
  { name: env, generates }: Description,
  run: Config | undefined,
): EvalPlan['origin'] {
  const { data, envOptions = {}, split, problems } = options;
  const asksGenerator = Object.keys(envOptions).length > 0 || (split !== undefined && split !== 'validation');
  const validates = split === 'validation';
  assertOption(
    !validates || (run?.data.validation && data === undefined && !asksGenerator),
    "--split validation: takes the problems of a run's or a config's data.validation, and no others",
  );
  assertOption(
    data === undefined || !asksGenerator,
    "--data gives the problems, so --split and a generator's options do not apply",
  );
  const source = data ?? (asksGenerator ? undefined : run?.data[validates ? 'validation' : 'test']);
  const file = typeof source === 'number' ? run?.data.train : source;
  assertOption(
    !options.liveCheck || env === 'code',
    '--live-check: is an option of code; a task has its own liveCheck',
  );
  if (file !== undefined) {
    const liveCheck = options.liveCheck ?? run?.env.liveCheck === true;
    const own = data === undefined ? run : undefined;
    const question = options.questionColumn ?? own?.data.questionColumn;
    const answer = options.answerColumn ?? own?.data.answerColumn;
    return {
      file,
      columns: { question, answer },
      ...(typeof source === 'number' &&
        own && { heldOut: { split: validates ? 'validation' : 'test', shares: sharesOf(own) } }),
      count: problems ?? own?.eval.problems,
      ...(liveCheck && { liveCheck }),
    };
  }
  assertOption(generates, `--data: ${env} problems come from your file, not from a generator`);
  const count = problems ?? run?.eval.problems ?? DEFAULT_GENERATED_PROBLEMS;
  assertOption(
    count <= LIMITS.problemCount,
    `--problems: at most ${LIMITS.problemCount} are generated; use --data for more`,
  );
  if (validates)
    return { options: generatorOptions(options, run), split: run?.data.trainSplit ?? 'train', draw: split, count };
  return { options: generatorOptions(options, run), split: split ?? run?.data.evalSplit ?? 'test', count };
}

/** Checks the options and fills in the defaults, before a model is loaded. `task` is that of a user's own `env`. */
export function planEvaluation(options: EvalOptions, run?: Config, task?: TaskRecord): EvalPlan {
  const policies = [options.model, options.url].filter((given) => given !== undefined).length;
  assertOption(
    policies === 1 || (policies === 0 ? options.config : run && options.config === undefined),
    'give either --model DIR or --url URL, or a config; both go together only if DIR is the run that the server holds',
  );
  assertOption(options.url !== undefined || !options.logprobs, '--logprobs goes with --url');
  assertOption(options.url === undefined || !options.best, '--best: the server at --url has its own weights');
  assertOption(options.url !== undefined || options.modelName === undefined, '--model-name goes with --url');
  assertOption(!options.best || run, '--best goes with a run folder');
  if (options.url !== undefined) baseUrl(options.url, '--url');
  if (options.edge !== undefined) baseUrl(options.edge, '--edge');
  const env = task?.name ?? options.env ?? run?.env.name;
  assertOption(env !== undefined, '--env is required, unless --data is given or --model is a run folder');
  const own = run && envOf(run) === env && !run.task === !task ? run : undefined;
  const faults = { code: 'invalid_option', isForPeople: true, path: [env] };
  const description = task ?? describeBuiltIn(env, options.data ? {} : generatorOptions(options, own), 1, faults);
  if (run && !readsText(run)) {
    assertOption(own, `--env: this run was trained from scratch on ${run.env.name} and knows nothing else`);
    const wording = options.system ?? options.prompt ?? options.feedback;
    assertOption(
      wording === undefined,
      'a model from scratch reads no text, so --system, --prompt and --feedback do not apply',
    );
  } else {
    assertOption(
      description.chat,
      `--env: ${env} has no chat prompt; only a run trained on it from scratch can play it`,
    );
  }
  const origin = originOf(options, description, own);
  const settings = settingsOf(options, promptsOf(options, own), run);
  return { settings: { env, ...(task && { task: { sha256: task.sha256 } }), ...settings }, origin };
}
