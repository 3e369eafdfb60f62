import { basename } from 'node:path';
import { VerkError } from '../../shared/errors.js';
import { ESTIMATOR_NAMES, type EstimatorName } from '../../shared/estimators/estimators.js';
import { suggestion } from '../../shared/validation.js';
import {
  loadConfig,
  type Overrides,
  parseValue,
  splitAssignment,
  withOverrides,
  withSetting,
} from '../runs/config/load.js';
import { settleRun } from '../runs/settle-run.js';
import { type Sweep, valueText, type Variant } from './sweep.js';

export interface SweepRequest extends Pick<Overrides, 'env' | 'steps' | 'backend' | 'set'> {
  estimators?: string[];
  seeds?: number;
  control?: boolean;
  vary?: string[];
  threshold?: number[];
}

/** And the config's own. */
const USUAL_ESTIMATORS = ['tl', 'nal', 'cal', 'cal-exact'];

const badSweep = (message: string): VerkError => new VerkError('bad_config', message);

/** In a fixed order, so that a pair's sign and a line's colour do not depend on how they were typed. */
function parseEstimators(words: readonly string[]): EstimatorName[] {
  const names = words.flatMap((word) => word.split(/[\s,]+/)).filter(Boolean);
  const known: readonly string[] = ESTIMATOR_NAMES;
  const unknown = names.length > 0 ? names.find((name) => !known.includes(name)) : '';
  if (unknown === undefined) return ESTIMATOR_NAMES.filter((name) => names.includes(name));
  throw badSweep(`--estimators: "${unknown}" is unknown${suggestion(unknown, known) || `; use ${known.join(', ')}`}`);
}

function parseVaried(assignment: string): [key: string, values: unknown[]] {
  const [key, text] = splitAssignment(assignment, '--vary');
  // As a TOML array first, which keeps the commas inside quotes and brackets.
  const listed = parseValue(`[${text}]`);
  const values = Array.isArray(listed) ? listed : text.split(',').map((part) => parseValue(part.trim()));
  if (values.length < 2) throw badSweep(`--vary ${assignment}: give two or more values, or use --set`);
  if (new Set(values.map(valueText)).size < values.length) throw badSweep(`--vary ${assignment}: a value is repeated`);
  return [key, values];
}

function checkKeys(varied: string[], { set = [], steps, backend }: SweepRequest): void {
  const flags = Object.entries({ steps, backend }).flatMap(([key, value]) => (value === undefined ? [] : key));
  const fixed = [...flags, ...set.map((assignment) => splitAssignment(assignment, '--set')[0])];
  if ([...varied, ...fixed].includes('estimator')) throw badSweep('estimator: choose them with --estimators');
  if (varied.includes('seed')) throw badSweep('--vary seed: use --seeds N, and --set seed=S for the first one');
  const twice = varied.find((key, index) => fixed.includes(key) || varied.indexOf(key) < index);
  if (twice) throw badSweep(`--vary ${twice}: that setting is given twice`);
}

const ascending = (values: number[]): number[] => [...new Set(values)].sort((a, b) => a - b);

/** A stored sweep with the settings that it has, whatever has become of its preset or file. */
export function planMore(stored: Sweep, request: SweepRequest & { out?: string }): Sweep {
  const { estimators = stored.estimators, seeds = stored.seeds, control, threshold = [] } = request;
  const fixed = (['env', 'set', 'vary', 'steps', 'backend', 'out'] as const).find(
    (flag) => request[flag] !== undefined,
  );
  if (fixed) throw badSweep(`--${fixed}: a sweep's folder has its own settings; name a config to start another`);
  return { ...stored, estimators: parseEstimators(estimators), seeds, control, thresholds: ascending(threshold) };
}

/** Every config is checked here, before any run starts. */
export async function planSweep(source: string, request: SweepRequest): Promise<Sweep> {
  const loaded = loadConfig(source);
  const { estimators = [...USUAL_ESTIMATORS, String(loaded.estimator ?? 'cal')] } = request;
  const { seeds = 5, control, vary = [], threshold = [], env, steps, backend, set } = request;
  const varied = vary.map(parseVaried);
  checkKeys(
    varied.map(([key]) => key),
    request,
  );
  const base = withOverrides({ stopOnCollapse: false, ...loaded }, { env, steps, backend, set, estimator: 'cal' });
  const combinations = varied.reduce<Variant['settings'][]>(
    (earlier, [key, values]) => earlier.flatMap((settings) => values.map((value) => ({ ...settings, [key]: value }))),
    [{}],
  );
  const variants: Variant[] = [];
  for (const settings of combinations) {
    const raw = Object.entries(settings).reduce((config, [key, value]) => withSetting(config, key, value), base);
    variants.push({ settings, config: await settleRun(raw) });
  }
  if (variants.some(({ config }) => config.stopOnCollapse))
    throw badSweep('stopOnCollapse: a mean needs every run to reach its last step; remove this setting');
  if (control && variants.every(({ config }) => config.maxAttempts === 1)) {
    throw badSweep('--control: these runs train with one attempt already; raise maxAttempts');
  }
  return {
    name: basename(source, '.toml'),
    estimators: parseEstimators(estimators),
    seeds,
    control,
    variants,
    thresholds: ascending(threshold),
    ended: {},
  };
}
