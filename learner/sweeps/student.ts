import { criticalValue, type Interval, mean, sampleStd } from '../../shared/statistics.js';

export interface Estimate {
  count: number;
  mean: number | null;
  /** 95%. One value has none. */
  interval: Interval | null;
}

export function estimate(values: readonly number[]): Estimate {
  const count = values.length;
  const centre = mean(values);
  if (centre === null || count < 2) return { count, mean: centre, interval: null };
  const radius = (criticalValue(count - 1) * sampleStd(values)) / Math.sqrt(count);
  return { count, mean: centre, interval: [centre - radius, centre + radius] };
}

/** With few seeds, a t interval can reach past what the quantity can be. */
export function within([least, most]: Interval, { interval, ...rest }: Estimate): Estimate {
  return { ...rest, interval: interval && [Math.max(least, interval[0]), Math.min(most, interval[1])] };
}
