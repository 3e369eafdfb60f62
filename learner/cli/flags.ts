import { InvalidArgumentError, Option } from 'commander';
import { VerkError } from '../../shared/errors.js';

/** A parser for a flag that takes a whole number. */
export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    const bounds = max === Number.MAX_SAFE_INTEGER ? `from ${min}` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`Give a whole number ${bounds}.`);
  };
}

export const portNumber = wholeNumber(0, 65535);

/** A parser for a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function backendOption(): Option {
  return new Option('--backend <name>', 'what computes the model').choices(['auto', 'wasm', 'native']);
}

export const threadsOption = (): Option =>
  new Option('--threads <N>', 'CPU threads for the model (default: all cores)').argParser(wholeNumber(1));

export function reasoningTagsOption(): Option {
  const help = "the tags around the model's reasoning, if verk does not know them, such as '<draft>,</draft>'";
  return new Option('--reasoning-tags <OPEN,CLOSE>', help).argParser((text) => {
    const tags = text.split(',').map((tag) => tag.trim());
    if (tags.length === 2 && tags.every(Boolean)) return tags;
    throw new InvalidArgumentError('Give the opening tag and the closing one, with a comma between them.');
  });
}

export function decimal(text: string): number {
  if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('Give a number.');
}

export function probability(text: string): number {
  if (decimal(text) >= 0 && decimal(text) <= 1) return decimal(text);
  throw new InvalidArgumentError('Give a number from 0 to 1.');
}

export const bestOption = (): Option =>
  new Option('--best', "use the weights of the run's best evaluation, in place of its last");

/** The key in the variable that --api-key-env names. */
export function apiKey(variable: string | undefined): string | undefined {
  const key = process.env[variable ?? 'OPENAI_API_KEY']?.trim();
  if (key || variable === undefined) return key;
  throw new VerkError('invalid_option', '--api-key-env: no such variable is set; give its name, not the key');
}
