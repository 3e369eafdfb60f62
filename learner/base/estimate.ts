import { clusteredInterval, type Interval, mean, sum } from '../../shared/statistics.js';

export interface Estimate {
  value: number;
  /** 95%. */
  interval: Interval;
  /** The trajectories behind it. */
  count: number;
}

/** Values by problem. Those on one problem tend to agree, so it is problems that are independent. */
type Clusters = readonly (readonly number[])[];

const Z_95 = 1.959964;

/** The rate of 0/1 outcomes. Null if there are none. */
export function rateEstimate(clusters: Clusters): Estimate | null {
  const values = clusters.flat();
  const value = mean(values);
  const interval = clusteredInterval(clusters);
  return value === null || interval === null ? null : { value, interval, count: values.length };
}

/**
 * Of values from `low` to `high`. The normal interval, after adding `padding` imagined problems at each bound, without
 * which a few equal values would claim certainty. With 1 it is Bonett and Price's interval for a paired difference of
 * rates, and with 2 it is Agresti and Coull's for a rate.
 */
export function boundedEstimate(
  clusters: Clusters,
  [low, high]: Interval,
  padding: number,
  critical = Z_95,
): Estimate | null {
  const real = clusters
    .filter((cluster) => cluster.length > 0)
    .map((each) => ({ total: sum(each), size: each.length }));
  const count = sum(real.map(({ size }) => size));
  if (count === 0) return null;
  const value = sum(real.map(({ total }) => total)) / count;
  const size = count / real.length;
  const imagined = [low, high].flatMap((bound) =>
    Array.from({ length: padding }, () => ({ total: bound * size, size })),
  );
  const all = [...real, ...imagined];
  const weight = size * all.length;
  const centre = sum(all.map(({ total }) => total)) / weight;
  const radius = (critical * Math.sqrt(sum(all.map(({ total, size }) => (total - centre * size) ** 2)))) / weight;
  const interval: Interval = [
    Math.max(low, Math.min(value, centre - radius)),
    Math.min(high, Math.max(value, centre + radius)),
  ];
  return { value, interval, count };
}
