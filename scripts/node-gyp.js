import { spawnSync } from 'node:child_process';
import { existsSync, realpathSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { placePrograms } from './bpf-programs.js';
import { hasLibbpf, LINK_LIBBPF } from './libbpf.js';

/**
 * Keeps node-gyp from downloading the headers that came with this Node.
 * @returns {string[]}
 */
function localHeaders() {
  const prefix = dirname(dirname(realpathSync(process.execPath)));
  return existsSync(join(prefix, 'include/node/node_api.h')) ? [`--nodedir=${prefix}`] : [];
}

/** @returns {string[]} */
function missingTools() {
  return ['g++', 'make', 'python3'].filter((tool) => spawnSync(tool, ['--version']).error);
}

/**
 * Fills build/Release of the working directory with the addons and the BPF programs, and says whether that worked.
 * @returns {boolean}
 */
export function buildAddons() {
  const nodeGyp = createRequire(import.meta.url).resolve('node-gyp/bin/node-gyp.js');
  const args = [nodeGyp, 'rebuild', '--jobs=max', '--loglevel=error', ...localHeaders()];
  const bpf = hasLibbpf();
  if (bpf) args.push(`--link_libbpf=${LINK_LIBBPF}`);
  // Standard output belongs to the command that follows the build.
  if (spawnSync(process.execPath, args, { stdio: ['ignore', 2, 2] }).status !== 0) {
    const missing = missingTools().join(', ');
    if (missing) console.error(`build: cannot find ${missing}; install g++, make and python3`);
    return false;
  }
  if (!bpf || placePrograms('build/Release')) return true;
  // The addons share record layouts with the programs, so they must not be run without them.
  rmSync('build', { recursive: true });
  return false;
}
