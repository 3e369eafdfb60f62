// The rules that tie one setting to another.
import { openProblemSource } from '../../../shared/environments/generate.js';
import { VerkError } from '../../../shared/errors.js';
import { baseUrl } from '../../../shared/http/request.js';
import { LIMITS } from '../../../shared/limits.js';
import type { Description } from '../../../shared/schemas/describe.js';
import { PROJECTIONS } from '../../model/decoder/config.js';
import { descriptionOf, groupAttempts, isPretrained, readsText, tasksOf } from './config.js';
import type { ParsedConfig } from './schema.js';

export function assertConfig(holds: unknown, message: string): asserts holds {
  if (!holds) throw new VerkError('bad_config', message);
}

/** For a trainer that knows only the projections of verk's own decoder. */
export function assertOwnTargets({ lora }: ParsedConfig): void {
  const stray = lora.targets.find((target) => !PROJECTIONS.some((known) => known === target));
  assertConfig(
    stray === undefined,
    `lora.targets: "${stray}" is none of ${PROJECTIONS.join(', ')}; other layers need trainer.kind = "torch"`,
  );
}

function checkProblems(
  { env: { name, ...options }, data, task }: ParsedConfig,
  { generates, needsAnswer }: Description,
): void {
  assertConfig(
    data.train !== undefined || data.test === undefined || generates,
    'data.train: is required with data.test',
  );
  assertConfig(
    data.train === undefined || data.test !== undefined,
    'data.test: is required with data.train; give a file, or a share to hold out, such as 0.1',
  );
  assertConfig(!data.screen || data.train, 'data.screen: picks from data.train, which is not set; try redraws');
  assertConfig(typeof data.test !== 'number' || data.train, 'data.test: a share is of data.train, which is not set');
  assertConfig(
    typeof data.test !== 'number' || typeof data.validation !== 'number' || data.test + data.validation < 1,
    'data.test: with data.validation, this share leaves nothing to train on',
  );
  assertConfig(
    !data.rewardAccepted || needsAnswer,
    'data.rewardAccepted: is for chat, or for a check without a verify',
  );
  if (!generates) {
    assertConfig(data.train, `data.train: ${name} problems come from your files; set data.train and data.test`);
    const isCode = name === 'code' && !task;
    const stray = Object.keys(options).find(
      (key) => !isCode || key !== 'liveCheck' || typeof options[key] !== 'boolean',
    );
    assertConfig(
      stray === undefined,
      `env.${stray}: ${name} has no options${isCode ? ' but liveCheck, which is true or false' : ''}`,
    );
  } else if (!task) {
    for (const split of [data.trainSplit, data.evalSplit]) openProblemSource(name, split, 0, options);
  }
}

function checkModel(config: ParsedConfig, { chat, tokens, demonstrates }: Description): void {
  const { env, model, lora, warmStart, sampler, data } = config;
  assertConfig(model.path !== '', 'model.path: set it to a Hugging Face model folder or name');
  if (readsText(config)) {
    assertConfig(
      chat,
      `model.${model.bytes ? 'bytes' : 'path'}: ${env.name} has no chat prompt; train it from scratch`,
    );
    assertConfig(
      !config.guidance || demonstrates || data.train !== undefined,
      `guidance: ${env.name} has no right answers to show; give the task a solution, or use data with solutions`,
    );
    assertConfig(
      warmStart.steps === 0 || demonstrates || data.train !== undefined,
      `warmStart.steps: ${env.name} has no right answers to show; use warmStart.retrySteps, or data with solutions`,
    );
  } else {
    assertConfig(
      tokens,
      `model.path: ${env.name} needs a language model's folder, or model.bytes = true for a toy model`,
    );
    const file = data.test ? 'test' : typeof data.validation === 'string' && 'validation';
    assertConfig(!file, `data.${file}: a model from scratch takes generated problems; remove it or set model.path`);
  }
  if (!isPretrained(config)) {
    assertConfig(model.width % (2 * model.heads) === 0, 'model.width: must be a multiple of twice model.heads');
    assertConfig(config.precision !== 'bfloat16', 'precision: bfloat16 is for a pretrained model in model.path');
    assertConfig(lora.rank === 0, 'lora.rank: an adapter needs a pretrained model in model.path');
  }
  if (sampler.engine === 'builtin') return;
  assertConfig(lora.rank > 0, `lora.rank: ${sampler.engine} is kept up to date through an adapter; set a rank above 0`);
  assertConfig(sampler.engine !== 'vllm' || lora.rank <= 512, 'lora.rank: vLLM takes at most 512');
  assertConfig(sampler.url, `sampler.url: is required with ${sampler.engine}`);
  baseUrl(sampler.url, 'sampler.url');
}

export function checkConfig(config: ParsedConfig): void {
  const { sampling, edge } = config;
  const tasks = tasksOf(config);
  assertConfig(
    tasks.length === 1 || readsText(config),
    'tasks: a mix needs a model that reads text; set model.path, or model.bytes = true',
  );
  for (const [index, task] of tasks.entries()) {
    try {
      assertConfig(
        tasks.findIndex(({ name }) => name === task.name) === index,
        `name: another task is called ${task.name} too; give each a name`,
      );
      const tags = [task, config].map(({ prompts }) => String(prompts.reasoningTags));
      assertConfig(tags[0] === tags[1], "prompts.reasoningTags: is the model's, so it goes in the run's own [prompts]");
      const description = descriptionOf(task);
      checkModel(task, description);
      checkProblems(task, description);
    } catch (error) {
      throw config.tasks && error instanceof VerkError
        ? new VerkError(error.code, `tasks[${index}]: ${error.message}`)
        : error;
    }
  }
  assertConfig(
    sampling.temperature > 0,
    'sampling.temperature: must be above 0, or a group would hold one trajectory N times',
  );
  assertConfig(!config.gpu || config.backend !== 'wasm', 'gpu: the wasm backend has none; set backend to "native"');
  if (edge.url) baseUrl(edge.url, 'edge.url');
  const attempts = groupAttempts(config);
  const most = LIMITS.rolloutAttempts;
  assertConfig(
    attempts <= most,
    `groupSize: one group of ${attempts} attempts exceeds a rollout call's limit of ${most}`,
  );
}
