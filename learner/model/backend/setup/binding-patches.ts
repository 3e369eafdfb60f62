// Changes to the C++ source of tfjs-node's binding, made before it is compiled.
import { VerkError } from '../../../../shared/errors.js';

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

/** See `NativeModule` in ../binding.ts. A function, once added, is run by its name like any op. */
const FUNCTIONS = `
static napi_value AddFunction(napi_env env, napi_callback_info info) {
  size_t count = 1, length;
  napi_value definition;
  void *bytes;
  ENSURE_NAPI_OK_RETVAL(env, napi_get_cb_info(env, info, &count, &definition, nullptr, nullptr), nullptr);
  ENSURE_NAPI_OK_RETVAL(env, napi_get_typedarray_info(env, definition, nullptr, &length, &bytes, nullptr, nullptr), nullptr);
  TF_AutoStatus status;
  TFE_ContextAddFunctionDef(GetTFJSBackend(env)->context(), static_cast<char *>(bytes), length, status.status);
  ENSURE_TF_OK_RETVAL(env, status, nullptr);
  return nullptr;
}

static napi_value FreeAndExecute(napi_env env, napi_callback_info info) {
  size_t count = 5;
  napi_value args[5], id;
  uint32_t unused;
  ENSURE_NAPI_OK_RETVAL(env, napi_get_cb_info(env, info, &count, args, nullptr, nullptr), nullptr);
  ENSURE_NAPI_OK_RETVAL(env, napi_get_array_length(env, args[0], &unused), nullptr);
  TFJSBackend *const backend = GetTFJSBackend(env);
  for (uint32_t i = 0; i < unused; i++) {
    ENSURE_NAPI_OK_RETVAL(env, napi_get_element(env, args[0], i, &id), nullptr);
    backend->DeleteTensor(env, id);
  }
  return count < 5 ? nullptr : backend->ExecuteOp(env, args[1], args[2], args[3], args[4]);
}

`;

const exported = (name: string, method: string): string =>
  `\n{"${name}", nullptr, ${method}, nullptr, nullptr, nullptr, napi_default, nullptr},`;

function around(source: string, place: RegExp, { before = '', after = '' }): string {
  if (!place.test(source)) throw new VerkError('setup_failed', 'The source of the binding is not as expected.');
  return source.replace(place, (found) => before + found + after);
}

const atStartOf = (source: string, method: string, code: string): string =>
  around(source, new RegExp(`TFJSBackend::${method}\\([^{]*\\{`), { after: code });

/** By file name. */
export const BINDING_PATCHES: Record<string, (source: string) => string> = {
  'tfjs_backend.h': (source) =>
    around(source, /bool is_gpu_device;/, { after: '\n  TFE_Context *context() { return tfe_context_; }' }),
  'tfjs_backend.cc'(source) {
    const guarded = ['TFJSBackend', 'ExecuteOp'].reduce(
      (patched, method) => atStartOf(patched, method, '\n  SignalsWait signals_wait;'),
      source,
    );
    return SIGNAL_GUARD + atStartOf(guarded, 'InsertHandle', RECYCLE_IDS);
  },
  'tfjs_binding.cc'(source) {
    const defined = around(source, /static napi_value IsUsingGPUDevice/, { before: FUNCTIONS });
    const after = exported('addFunction', 'AddFunction') + exported('freeAndExecute', 'FreeAndExecute');
    return `#include "tf_auto_status.h"\n${around(defined, /exports_properties\[\] = \{/, { after })}`;
  },
};
