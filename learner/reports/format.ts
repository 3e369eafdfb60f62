import type { Interval } from '../../shared/statistics.js';
import type { Figure } from './evaluation.js';

/** Stands for a figure that was not measured. */
export const MISSING = '–';

export function fixed(value: number | null | undefined, digits = 3): string {
  return value?.toFixed(digits) ?? MISSING;
}

export function withInterval(
  value: number | null | undefined,
  interval: Interval | null | undefined,
  digits = 3,
): string {
  return fixed(value, digits) + (interval ? ` [${fixed(interval[0], digits)}, ${fixed(interval[1], digits)}]` : '');
}

export const figureText = (figure: Figure | null | undefined, digits?: number): string =>
  withInterval(figure?.value, figure?.interval, digits);

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? noun : plural}`;
}

/** The name of Ver@K, which against a model's answers is no accuracy. */
export const verAtName = (k: number, { labelledBy }: { labelledBy?: string[] } = {}): string =>
  labelledBy ? `Ver@${k} (agreement)` : `Ver@${k}`;

/** Turns each "@K" into "@2" or the like, unless the runs differ in K. */
export function withK(text: string, maxAttempts: readonly number[]): string {
  return new Set(maxAttempts).size === 1 ? text.replaceAll('@K', `@${maxAttempts[0]}`) : text;
}
