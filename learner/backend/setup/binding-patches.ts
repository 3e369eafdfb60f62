// Changes to the C++ source of tfjs-node's binding, made before it is compiled.
import { VerkError } from '../../../shared/errors.js';

/** The binding numbers tensors with an int32 that only grows. A run of a day overflows it, and then frees nothing. */
const RECYCLE_IDS = `
  while (next_tensor_id_ == INT32_MAX || tfe_handle_map_.count(next_tensor_id_)) {
    next_tensor_id_ = next_tensor_id_ == INT32_MAX ? 0 : next_tensor_id_ + 1;
  }`;

/**
 * A signal handler that runs in the middle of oneDNN's matrix product corrupts the heap, and Node has handlers for
 * Ctrl-C, a resized terminal and the end of a child. So signals wait while TensorFlow runs. Its worker threads are
 * started under this mask, and keep it.
 */
const SIGNAL_GUARD = `#include <signal.h>
struct SignalsWait {
  sigset_t before;
  SignalsWait() {
    sigset_t held;
    sigfillset(&held);
    sigdelset(&held, SIGSEGV);
    pthread_sigmask(SIG_BLOCK, &held, &before);
  }
  ~SignalsWait() { pthread_sigmask(SIG_SETMASK, &before, nullptr); }
};
`;

function atStartOf(source: string, method: string, code: string): string {
  const head = new RegExp(`TFJSBackend::${method}\\([^{]*\\{`);
  if (!head.test(source)) throw new VerkError('setup_failed', 'The source of the binding is not as expected.');
  return source.replace(head, (found) => found + code);
}

export function patchBinding(source: string): string {
  const guarded = ['TFJSBackend', 'ExecuteOp'].reduce(
    (patched, method) => atStartOf(patched, method, '\n  SignalsWait signals_wait;'),
    source,
  );
  return SIGNAL_GUARD + atStartOf(guarded, 'InsertHandle', RECYCLE_IDS);
}
