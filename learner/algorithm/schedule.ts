import type { Config } from '../runs/config/config.js';

/** What is left of the rate when `done`, from 0 to 1, of the steps after the warm-up are over. */
const DECAYS = {
  constant: () => 1,
  linear: (done: number) => 1 - done,
  cosine: (done: number) => (1 + Math.cos(Math.PI * done)) / 2,
};

/** The rate of RL step `step`, from 1. It rises in a line to the full rate at the warm-up's last step, and is never 0. */
export function learningRateOf(step: number, { steps, update }: Pick<Config, 'steps' | 'update'>): number {
  const { learningRate, schedule = 'constant', warmupSteps = 0 } = update;
  if (step <= warmupSteps) return (learningRate * step) / warmupSteps;
  return learningRate * DECAYS[schedule]((step - 1 - warmupSteps) / (steps - warmupSteps));
}
