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
 * Wilson's, on a number of trials between that of the clusters and that of the outcomes, as their spread shows.
 */
export function clusteredInterval(allClusters: readonly (readonly number[])[]): Interval | null {
  const clusters = allClusters.filter((cluster) => cluster.length > 0);
  const outcomes = clusters.flat();
  const rate = mean(outcomes);
  if (rate === null) return null;
  // Clusters of unequal size count for fewer than they are (Kish).
  const fewest = outcomes.length ** 2 / sum(clusters.map(({ length }) => length ** 2));
  // A few clusters may agree by chance, so two more are imagined at each extreme.
  const size = outcomes.length / clusters.length;
  const imagined = 2 * size ** 2 * (rate ** 2 + (1 - rate) ** 2);
  const spread = sum(clusters.map((cluster) => (sum(cluster) - rate * cluster.length) ** 2)) + imagined;
  const trials = (rate * (1 - rate) * outcomes.length ** 2) / spread;
  return wilsonInterval(rate, Math.min(outcomes.length, Math.max(fewest, trials)));
}

/**
 * P(|T| < sqrt(freedom) tan(angle)). For whole degrees of freedom this is a finite sum, so it needs none of the
 * special functions for which a statistics library would be worth its size.
 */
function centralMass(angle: number, freedom: number): number {
  const isOdd = freedom % 2 === 1;
  let series = 0;
  for (let power = Number(isOdd), term = Math.cos(angle) ** power; power <= freedom - 2; power += 2) {
    series += term;
    term *= (Math.cos(angle) ** 2 * (power + 1)) / (power + 2);
  }
  return isOdd ? (2 / Math.PI) * (angle + Math.sin(angle) * series) : Math.sin(angle) * series;
}

const criticalValues: number[] = [];

/** The 97.5% quantile of Student's t. */
export function criticalValue(freedom: number): number {
  if (freedom in criticalValues) return criticalValues[freedom];
  let low = 0;
  let high = Math.PI / 2;
  while (high - low > 1e-15) {
    const middle = (low + high) / 2;
    if (centralMass(middle, freedom) < 0.95) low = middle;
    else high = middle;
  }
  criticalValues[freedom] = Math.sqrt(freedom) * Math.tan(low);
  return criticalValues[freedom];
}
