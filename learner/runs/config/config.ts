// A settled config, and the questions that are asked of it.
import { describeBuiltIn } from '../../../shared/environments/describe.js';
import { isTaskFile } from '../../../shared/environments/task.js';
import { VerkError } from '../../../shared/errors.js';
import type { Description } from '../../../shared/schemas/describe.js';
import { BYTE_RULES } from '../../model/codecs/byte-codec.js';
import type { ParsedConfig } from './schema.js';

/** A checked config with every default filled in and every path absolute. Resolving it again changes nothing. */
export type Config = ParsedConfig & {
  sampling: { maxTokens: number };
  sampler: { batchSamples: number; batchTokens: number };
  update: { miniBatchProblems: number; microBatchTokens: number; recompute: boolean };
};

export const isPretrained = ({ model }: ParsedConfig): boolean => model.path !== undefined;

const PARTS = { attention: ['q_proj', 'k_proj', 'v_proj', 'o_proj'], mlp: ['gate_proj', 'up_proj', 'down_proj'] };

/** Which parts of a layer have an adapter, and whether any has one on only some of its projections. */
export function adaptedParts({ lora }: ParsedConfig): { attention: boolean; mlp: boolean; isPartial: boolean } {
  const [attention, mlp] = Object.values(PARTS).map(
    (names) => names.filter((name) => lora.targets.some((target) => target === name)).length / names.length,
  );
  return { attention: attention > 0, mlp: mlp > 0, isPartial: attention % 1 > 0 || mlp % 1 > 0 };
}

export const readsText = (config: ParsedConfig): boolean => isPretrained(config) || config.model.bytes === true;

export const warmStartSteps = ({ warmStart }: ParsedConfig): number => warmStart.steps + (warmStart.retrySteps ?? 0);

/** Whether RL starts from the weights in the model's own folder, so that no checkpoint has to keep the reference. */
export const startsRlFromFolder = (config: ParsedConfig): boolean =>
  isPretrained(config) && warmStartSteps(config) === 0 && config.model.checkpoint === undefined;

/** The shares of `data.train` that are held out. */
export function sharesOf({ data }: ParsedConfig): { test?: number; validation?: number } {
  const [test, validation] = [data.test, data.validation].map((given) =>
    typeof given === 'number' ? given : undefined,
  );
  return { test, validation };
}

export const evalAttempts = (config: ParsedConfig): number => config.eval.maxAttempts ?? config.maxAttempts;

/** The most attempts that one group can make. */
export const groupAttempts = (config: ParsedConfig): number =>
  Math.max(
    Math.max(config.groupSize, config.warmStart.groupSize ?? 0) * config.maxAttempts,
    config.eval.groupSize * evalAttempts(config),
  );

/** The `env` of the run's problems. */
export const envOf = ({ env, task }: ParsedConfig): string => task?.name ?? env.name;

/** Whether the task is `chat` or a check, whose problems are chat requests. */
export const readsRequests = ({ env, task }: Pick<ParsedConfig, 'env' | 'task'>): boolean =>
  task ? task.needsAnswer !== undefined : env.name === 'chat';

/** A run's config as one of its tasks sees it. */
export type TaskConfig<Whole = Config> = Whole & { name: string; weight: number };

/** A run without `tasks` has one. A task's own `prompts` go over the run's. */
export function tasksOf<Whole extends ParsedConfig>({ tasks, ...config }: Whole): TaskConfig<Whole>[] {
  return (tasks ?? [{ ...config, name: undefined, weight: 1 }]).map(({ name, weight, env, task, data, prompts }) => {
    const own = { ...config, env, task, data, prompts: { ...config.prompts, ...prompts } } as Whole;
    return { ...own, name: name ?? envOf(own), weight };
  });
}

export const taskFilesOf = (config: ParsedConfig): string[] =>
  [...new Set(tasksOf(config).map(({ env }) => env.name))].filter(isTaskFile);

/** A task of the user's own is known by its record, and a built-in environment is asked. */
export function descriptionOf(config: ParsedConfig): Description {
  const { name, ...options } = config.env;
  const maxAttempts = Math.max(config.maxAttempts, evalAttempts(config));
  return (
    config.task ?? describeBuiltIn(name, options, maxAttempts, { code: 'bad_config', isForPeople: true, path: ['env'] })
  );
}

/** A from-scratch model's vocabulary and attempt cap are the same for all problems with the same options. */
export function scratchRules(config: ParsedConfig): { vocabularySize: number; maxTokens: number } {
  const rules = config.model.bytes ? BYTE_RULES : descriptionOf(config).tokens;
  if (rules) return rules;
  throw new VerkError('bad_config', `model.path: ${config.env.name} needs a language model's folder`);
}

/** Whether `al` can take its hidden states from sampling. With `overlap`, later weights value a batch than sampled it. */
export const valuesSampledStates = ({ shortcuts, estimator, valueFeatures, overlap }: Config): boolean =>
  shortcuts === true && estimator === 'al' && valueFeatures !== 'tokens' && !overlap;
