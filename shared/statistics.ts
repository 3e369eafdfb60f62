export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** Null for no values: nothing measured is not the same as 0. */
export function mean(values: readonly number[]): number | null {
  return values.length > 0 ? sum(values) / values.length : null;
}

/** With Bessel's correction; 0 for fewer than two values. */
export function sampleStd(values: readonly number[]): number {
  if (values.length < 2) return 0;
  const centre = sum(values) / values.length;
  return Math.sqrt(sum(values.map((value) => (value - centre) ** 2)) / (values.length - 1));
}

export type Interval = [low: number, high: number];

const Z_95 = 1.959964;

/** Wilson's 95% interval for a rate measured on `trials` independent trials. */
export function wilsonInterval(rate: number, trials: number): Interval {
  const prior = Z_95 ** 2 / trials;
  const centre = (rate + prior / 2) / (1 + prior);
  const radius = (Z_95 * Math.sqrt((rate * (1 - rate) + prior / 4) / trials)) / (1 + prior);
  return [rate === 0 ? 0 : centre - radius, rate === 1 ? 1 : centre + radius];
}
