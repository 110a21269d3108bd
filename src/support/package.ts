import { createRequire } from 'node:module';
import { join } from 'node:path';

/** This file lies as deep in the package as the bundles that include it. */
export function packageFile(path: string): string {
  return join(import.meta.dirname, '../..', path);
}

export function packageVersion(): string {
  const { version }: { version: string } = createRequire(import.meta.filename)(packageFile('package.json'));
  return version;
}
