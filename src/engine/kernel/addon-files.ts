import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { packageFile } from '../../support/package.js';

/**
 * An addon or a BPF program. A local build wins over the package's prebuilt files, which may be stale, and
 * the two are never mixed: they share record layouts.
 */
export function builtFile(name: string): string {
  const local = packageFile('build/Release');
  const prebuilt = packageFile(`prebuilds/linux-${process.arch}`);
  return `${existsSync(`${local}/hwc.node`) || !existsSync(prebuilt) ? local : prebuilt}/${name}`;
}

export function loadAddon(name: string): unknown {
  return createRequire(import.meta.filename)(builtFile(`${name}.node`));
}
