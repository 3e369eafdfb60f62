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

/**
 * A 95% interval for the mean of 0/1 outcomes that come in clusters, such as the trajectories on one problem. It is
 * Wilson's, with the number of trials cut by the design effect, since outcomes in a cluster tend to agree.
 */
export function clusteredInterval(allClusters: readonly (readonly number[])[]): Interval | null {
  const clusters = allClusters.filter((cluster) => cluster.length > 0);
  const outcomes = clusters.flat();
  const rate = mean(outcomes);
  if (rate === null) return null;
  // With no spread to estimate the effect from, assume the worst: one trial a cluster.
  if (rate === 0 || rate === 1 || clusters.length === 1) return wilsonInterval(rate, clusters.length);
  const variance = sum(clusters.map((cluster) => (sum(cluster) - rate * cluster.length) ** 2)) / outcomes.length ** 2;
  return wilsonInterval(rate, Math.min(outcomes.length, (rate * (1 - rate)) / variance));
}
