// A toy model from scratch learns at rates that would wreck a pretrained one, so each kind has defaults of its own.
import { type RawConfig, withSetting } from './load.js';
import { warmStartSteps } from './resolve.js';
import { parseConfig, type ParsedConfig } from './schema.js';

/** `most` is the highest that is not warned of. */
const PRETRAINED_RATES = {
  adapter: { update: 1e-5, warmStart: 1e-4, most: 2e-3 },
  allWeights: { update: 1e-6, warmStart: 1e-5, most: 1e-4 },
};
/** No sentence fits in fewer. */
const FEWEST_TOKENS = 16;

const ratesOf = ({ lora }: ParsedConfig): (typeof PRETRAINED_RATES)['adapter'] =>
  PRETRAINED_RATES[lora.rank > 0 ? 'adapter' : 'allWeights'];

/** Parses a new run's config. What it leaves out comes from its kind of model, and only then from the schema. */
export function parseWithModelDefaults({ fromScratch, ...raw }: RawConfig): ParsedConfig {
  const config = parseConfig({ ...raw, ...(fromScratch !== undefined && { fromScratch }) });
  const { update, warmStart } = ratesOf(config);
  const pretrained = {
    update: { learningRate: update },
    warmStart: warmStartSteps(config) > 0 ? { learningRate: warmStart } : {},
  };
  const defaults = config.model.path === undefined ? (config.fromScratch ?? {}) : pretrained;
  const filled = Object.entries(defaults).reduce(
    (result, [table, values]) => withSetting(result, table, { ...values, ...(raw[table] as RawConfig | undefined) }),
    raw,
  );
  return parseConfig(filled);
}

/** The settings of a pretrained model's run that look like a toy's. */
export function toyWarnings(config: ParsedConfig): string[] {
  if (config.model.path === undefined) return [];
  const usual = ratesOf(config);
  const stages = warmStartSteps(config) > 0 ? (['warmStart', 'update'] as const) : (['update'] as const);
  const warnings = stages
    .filter((stage) => config[stage].learningRate > usual.most)
    .map(
      (stage) =>
        `${stage}.learningRate = ${config[stage].learningRate} can wreck a pretrained model; its default is ${usual[stage]}.`,
    );
  const { maxTokens = Infinity } = config.sampling;
  if (config.model.bytes && maxTokens < FEWEST_TOKENS) {
    warnings.push(
      `sampling.maxTokens = ${maxTokens} suits the toy of model.bytes; it will cut a language model's replies short.`,
    );
  }
  return warnings;
}
