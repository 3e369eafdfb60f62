// Where native backends are found on disk.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

export const TENSORFLOW_VERSION = '2.21.0';
/** Must equal the version of `@tensorflow/tfjs-core` in package.json, on which the package's kernels run. */
export const TFJS_NODE_VERSION = '4.22.0';

export interface NativeInstall {
  /** The root of a `tfjs-node` or `tfjs-node-gpu` package whose binding is built. */
  packageDir: string;
  /** Where pip put TensorFlow. A stock install brings its own library instead. */
  wheelsDir?: string;
}

export function cacheDir(env: NodeJS.ProcessEnv = process.env): string {
  return resolve(env.VERK_CACHE_DIR || join(env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'verk'));
}

/** Named by the pins, so that a verk with other pins never takes this build for its own. */
export function nativeDir(): string {
  return join(cacheDir(), `native-tf${TENSORFLOW_VERSION}-tfjs${TFJS_NODE_VERSION}-${process.arch}`);
}

export function installIn(dir: string): Required<NativeInstall> {
  return { packageDir: join(dir, 'package'), wheelsDir: join(dir, 'wheels') };
}

export function bindingPath(packageDir: string): string {
  return join(packageDir, 'lib', 'napi-v8', 'tfjs_binding.node');
}

/** Setup renames the folder into place after its self-test, so a folder that is there is a finished one. */
export function cachedInstall(): Required<NativeInstall> | undefined {
  const install = installIn(nativeDir());
  return existsSync(install.packageDir) ? install : undefined;
}

/** Packages that the user installed with npm, if their install script got as far as a binding. */
export function stockInstalls(): NativeInstall[] {
  return ['@tensorflow/tfjs-node-gpu', '@tensorflow/tfjs-node'].flatMap((name) => {
    try {
      const packageDir = dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));
      return existsSync(bindingPath(packageDir)) ? [{ packageDir }] : [];
    } catch {
      return [];
    }
  });
}

/** Best first: verk's own build has the newer TensorFlow. */
export function findNativeInstalls(): NativeInstall[] {
  const cached = cachedInstall();
  return [...(cached ? [cached] : []), ...stockInstalls()];
}
