import type { Transport } from '../transport/transport.js';
import type { RunContext } from '../runs/store/reporter.js';
import type { Trainer } from '../trainers/trainer.js';
import type { TaskSet } from './task-set.js';
import type { ValueModel } from './values/value-model.js';

/** All that the algorithm works with. */
export interface Session extends RunContext {
  trainer: Trainer;
  transport: Transport;
  tasks: TaskSet;
  /** Present in the RL of the estimator `al`. */
  values?: ValueModel;
}
