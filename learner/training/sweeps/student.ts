import { type Interval, mean, sampleStd } from '../../../shared/statistics.js';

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
  let [low, high] = [0, Math.PI / 2];
  while (high - low > 1e-15) {
    const middle = (low + high) / 2;
    if (centralMass(middle, freedom) < 0.95) low = middle;
    else high = middle;
  }
  return (criticalValues[freedom] = Math.sqrt(freedom) * Math.tan(low));
}

export interface Estimate {
  count: number;
  mean: number | null;
  /** 95%. One value has none. */
  interval: Interval | null;
}

export function estimate(values: readonly number[]): Estimate {
  const [count, centre] = [values.length, mean(values)];
  if (centre === null || count < 2) return { count, mean: centre, interval: null };
  const radius = (criticalValue(count - 1) * sampleStd(values)) / Math.sqrt(count);
  return { count, mean: centre, interval: [centre - radius, centre + radius] };
}
