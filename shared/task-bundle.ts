// What the learner, which bundles a task file, and the local Worker, which runs it, agree on.

export interface Bundle {
  /** The task file's name. */
  file: string;
  /** The bundle's name among the Worker's modules. */
  module: string;
  /** By line of the bundle, the user's own line, such as `task.ts:12`. A library's lines have none. */
  lines: Record<number, string>;
  /** Where each function is defined. */
  places: Record<string, string>;
}

/** The global function that the bundle's loops call now and then. */
export const LOOP_HOOK = '__verkCheckLoop';

/** Opens the lines with which the Worker tells its host that a call begins, waits or ends. */
export const CALL_MARK = '__verkCall';

/** Where a local Worker lists its tasks' secrets, by file and name. Only it has run the code that declares them. */
export const SECRETS_PATH = '/local/secret-names';

/** A file that a task imports and that is no code. Its `type` is that of wrangler's default rules. */
export interface Asset {
  module: string;
  type: 'CompiledWasm' | 'Data';
  base64: string;
}

export interface BundledTask {
  bundle: Bundle;
  code: string;
  assets: Asset[];
  /** The user's own, without libraries. */
  files: string[];
}
