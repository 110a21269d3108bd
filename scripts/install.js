// The package's install script: compiles the addons unless the prebuilt ones load on this machine.
import { spawnSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { hasLibbpf, NO_LIBBPF } from './libbpf.js';
import { buildAddons } from './node-gyp.js';

const PREBUILDS = `prebuilds/linux-${process.arch}`;

/**
 * In a process of its own, because a binary made for another C library may crash instead of failing.
 * @param {string} addon
 * @returns {boolean}
 */
function loads(addon) {
  return spawnSync(process.execPath, ['-e', `require('./${PREBUILDS}/${addon}')`]).status === 0;
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
// A clone is built by the prepare script, which npm runs next.
if (existsSync('src') || (loads('hwc.node') && loads('hwc_bpf.node'))) process.exit();

console.error('hwc-exporter: compiling the addons, because no complete prebuilt set loads on this machine');
if (buildAddons()) {
  if (!hasLibbpf()) console.error(`hwc-exporter: ${NO_LIBBPF}`);
  process.exit();
}
rmSync('build', { recursive: true, force: true });
// The perf engine alone is a working product, and `doctor` says what the other one lacks.
if (loads('hwc.node')) process.exit();
console.error('hwc-exporter: the addons did not build');
process.exit(1);
