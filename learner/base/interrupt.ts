import { VerkError } from '../../shared/errors.js';

/** Aborts on the first Ctrl-C or SIGTERM, so that the work can stop cleanly. A later Ctrl-C ends the process at once. */
export function interruptSignal(): AbortSignal {
  const controller = new AbortController();
  let firstAt: number | undefined;
  const onSignal = (): void => {
    firstAt ??= performance.now();
    // npm passes a Ctrl-C on to a process that the terminal has signalled too, so one press can arrive twice.
    if (performance.now() - firstAt > 1000) process.exit(130);
    controller.abort(new VerkError('interrupted', 'interrupted'));
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  return controller.signal;
}
