import { resolve } from 'node:path';
import { describeBuiltIn } from '../../../shared/environments/describe.js';
import { openProblemSource } from '../../../shared/environments/generate.js';
import { isTaskFile } from '../../../shared/environments/task.js';
import { VerkError } from '../../../shared/errors.js';
import { baseUrl } from '../../../shared/http/request.js';
import { LIMITS } from '../../../shared/limits.js';
import type { Description } from '../../../shared/schemas/describe.js';
import { DEFAULT_MAX_TOKENS } from '../../../shared/schemas/generate.js';
import { withLiteralFeedback } from '../../../shared/schemas/wording.js';
import { BYTE_RULES } from '../../model/codecs/byte-codec.js';
import { parseConfig, type ParsedConfig } from './schema.js';

/** A checked config with every default filled in and every path absolute. Resolving it again changes nothing. */
export type Config = ParsedConfig & {
  sampling: { maxTokens: number };
  sampler: { batchSamples: number; batchTokens: number };
  update: { miniBatchProblems: number; microBatchTokens: number; recompute: boolean };
};

/** Sampled tokens that a language model's KV cache holds by default. They are most of its memory while it samples. */
const CACHED_TOKENS = 8192;

export const warmStartSteps = ({ warmStart }: ParsedConfig): number => warmStart.steps + (warmStart.retrySteps ?? 0);

export const evalAttempts = (config: ParsedConfig): number => config.eval.maxAttempts ?? config.maxAttempts;

/** The most attempts that one group can make. */
export const groupAttempts = (config: ParsedConfig): number =>
  Math.max(
    Math.max(config.groupSize, config.warmStart.groupSize ?? 0) * config.maxAttempts,
    config.eval.groupSize * evalAttempts(config),
  );

function demand(holds: unknown, message: string): asserts holds {
  if (!holds) throw new VerkError('bad_config', message);
}

/** The `env` of the run's problems. */
export const envOf = ({ env, task }: ParsedConfig): string => task?.name ?? env.name;

export const readsText = ({ model }: ParsedConfig): boolean => model.path !== undefined || model.bytes === true;

/** A task of the user's own is known by its record, and a built-in environment is asked. */
export function descriptionOf(config: ParsedConfig): Description {
  const { name, ...options } = config.env;
  const maxAttempts = Math.max(config.maxAttempts, evalAttempts(config));
  return (
    config.task ?? describeBuiltIn(name, options, maxAttempts, { code: 'bad_config', isForPeople: true, path: ['env'] })
  );
}

function checkProblems({ env: { name, ...options }, data, task }: ParsedConfig, { generates }: Description): void {
  demand(data.train !== undefined || data.test === undefined || generates, 'data.train: is required with data.test');
  demand(data.train === undefined || data.test !== undefined, 'data.test: is required with data.train');
  if (!generates) {
    demand(data.train, `data.train: ${name} problems come from your files; set data.train and data.test`);
    demand(Object.keys(options).length === 0, `env.${Object.keys(options)[0]}: ${name} has no options`);
  } else if (!task) {
    for (const split of [data.trainSplit, data.evalSplit]) openProblemSource(name, split, 0, options);
  }
}

function checkModel(config: ParsedConfig, { chat, tokens, demonstrates }: Description): void {
  const { env, model, lora, warmStart, sampler, data } = config;
  demand(model.path !== '', 'model.path: set it to a Hugging Face model folder or name');
  if (readsText(config)) {
    demand(chat, `model.${model.bytes ? 'bytes' : 'path'}: ${env.name} has no chat prompt; train it from scratch`);
    demand(
      warmStart.steps === 0 || demonstrates || data.train !== undefined,
      `warmStart.steps: ${env.name} has no right answers to show; use warmStart.retrySteps, or data with solutions`,
    );
  } else {
    demand(tokens, `model.path: ${env.name} needs a language model's folder, or model.bytes = true for a toy model`);
    demand(!data.test, 'data.test: a model from scratch takes generated problems; remove it or set model.path');
  }
  if (model.path === undefined) {
    demand(model.width % (2 * model.heads) === 0, 'model.width: must be a multiple of twice model.heads');
    demand(config.precision !== 'bfloat16', 'precision: bfloat16 is for a pretrained model in model.path');
    demand(lora.rank === 0, 'lora.rank: an adapter needs a pretrained model in model.path');
  }
  if (sampler.engine === 'builtin') return;
  demand(lora.rank > 0, `lora.rank: ${sampler.engine} is kept up to date through an adapter; set a rank above 0`);
  demand(sampler.engine !== 'vllm' || lora.rank <= 512, 'lora.rank: vLLM takes at most 512');
  demand(sampler.url, `sampler.url: is required with ${sampler.engine}`);
  baseUrl(sampler.url, 'sampler.url');
}

/** A from-scratch model's vocabulary and attempt cap are the same for all problems with the same options. */
export function scratchRules(config: ParsedConfig): { vocabularySize: number; maxTokens: number } {
  const rules = config.model.bytes ? BYTE_RULES : descriptionOf(config).tokens;
  demand(rules, `model.path: ${config.env.name} needs a language model's folder`);
  return rules;
}

export function resolveConfig(raw: unknown): Config {
  const config = parseConfig(raw);
  const { data, model, sampling, sampler, update, edge } = config;
  const description = descriptionOf(config);
  checkModel(config, description);
  checkProblems(config, description);
  demand(
    sampling.temperature > 0,
    'sampling.temperature: must be above 0, or a group would hold one trajectory N times',
  );
  demand(!config.gpu || config.backend !== 'wasm', 'gpu: the wasm backend has none; set backend to "native"');
  if (edge.url) baseUrl(edge.url, 'edge.url');

  const scratch = model.path === undefined;
  const maxTokens = sampling.maxTokens ?? (scratch ? scratchRules(config).maxTokens : DEFAULT_MAX_TOKENS);
  demand(
    groupAttempts(config) <= LIMITS.rolloutAttempts,
    `groupSize: one group of ${groupAttempts(config)} attempts exceeds a rollout call's limit of ${LIMITS.rolloutAttempts}`,
  );
  const absolute = (path: string | undefined): string | undefined => path && resolve(path);
  return {
    ...config,
    env: { ...config.env, name: isTaskFile(config.env.name) ? resolve(config.env.name) : config.env.name },
    // A new run has settled this, so a run that has not is from before feedback had fields.
    prompts: withLiteralFeedback(config.prompts, true),
    data: { ...data, train: absolute(data.train), test: absolute(data.test) },
    model: { ...model, path: absolute(model.path) },
    sampling: { ...sampling, maxTokens },
    sampler: {
      batchSamples: scratch ? 4096 : Math.min(64, Math.ceil(CACHED_TOKENS / maxTokens)),
      batchTokens: scratch ? 65_536 : 4096,
      ...sampler,
    },
    update: {
      miniBatchProblems: config.problemsPerStep,
      microBatchTokens: scratch ? 4096 : 512,
      recompute: !scratch,
      ...update,
    },
  };
}
