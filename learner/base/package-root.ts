import { createRequire } from 'node:module';
import { dirname } from 'node:path';

/** The folder of verk's package.json, found the same way from the sources and from dist/. */
export const PACKAGE_ROOT = dirname(createRequire(import.meta.url).resolve('verk/package.json'));
