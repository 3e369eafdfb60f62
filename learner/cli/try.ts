import type { Command } from 'commander';
import { LIMITS } from '../../shared/limits.js';
import type { EvalOptions } from '../eval/plan.js';
import { backendOption, bestOption, decimal, wholeNumber, threadsOption } from './flags.js';
import { interruptSignal } from '../base/interrupt.js';

export function addTryCommand(program: Command): void {
  program
    .command('try')
    .description("watch a trained policy: print a few problems' attempts, verdicts and feedback")
    .argument('<RUN>', 'a run folder, or with --env a model')
    .option('--problems <N>', 'how many', wholeNumber(1, LIMITS.problemCount), 3)
    .option('--attempts <K>', "attempts at each (default: the run's)", wholeNumber(1, LIMITS.maxAttempts))
    .option('--seed <N>', "of the problems and the samples (default: the run's)", wholeNumber(0))
    .option('--temperature <T>', "0 is greedy (default: the run's)", decimal)
    .option('--env <name>', "a built-in task or a task file (default: the run's)")
    .option('--data <FILE>', "a file or folder of problems (default: the run's test problems)")
    .addOption(bestOption())
    .addOption(backendOption())
    .addOption(threadsOption())
    .action(async (model: string, options: EvalOptions) => {
      const { tryPolicy } = await import('../eval/try-policy.js');
      await tryPolicy({ ...options, model }, { signal: interruptSignal(), note: console.error }, console.log);
    });
}
