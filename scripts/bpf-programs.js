// The BPF programs are kept compiled, beside the checksums of their sources, so that building needs no clang.
// Paths start at the package's root, which must be the working directory.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { endianness } from 'node:os';
import { join } from 'node:path';

const SOURCES = 'native/bpf';
export const KEPT = 'native/bpf/compiled';
export const CHECKSUMS = `${KEPT}/SHA256SUMS`;

/**
 * @param {string} folder
 * @param {RegExp} pattern
 * @returns {string[]}
 */
function namesIn(folder, pattern) {
  return readdirSync(folder)
    .filter((name) => pattern.test(name))
    .sort();
}

/** @returns {string[]} */
export function objectNames() {
  return namesIn(SOURCES, /\.bpf\.c$/).map((name) => name.replace(/c$/, 'o'));
}

/**
 * Of the sources and the kept objects as they are now, in the format of sha256sum.
 * @returns {string}
 */
export function checksums() {
  const sources = namesIn(SOURCES, /\.[ch]$/).map((name) => join(SOURCES, name));
  const objects = namesIn(KEPT, /\.o$/).map((name) => join(KEPT, name));
  return [...sources, ...objects]
    .map((file) => `${createHash('sha256').update(readFileSync(file)).digest('hex')}  ${file}\n`)
    .join('');
}

/**
 * Throws if the compiler is missing or fails.
 * @param {string} clang
 * @param {string} folder
 */
export function compilePrograms(clang, folder) {
  const multiarch = execFileSync('g++', ['-print-multiarch'], { encoding: 'utf8' }).trim();
  const flags = [
    ...['-target', 'bpf', '-O2', '-g', '-Wall', process.env.HWC_WERROR ? '-Werror' : '-Wno-error'],
    // The objects name their sources, and must not depend on where the clone is.
    '-fdebug-compilation-dir=.',
    // Debian keeps asm/types.h in a folder that clang searches only for the host's own target.
    ...['-idirafter', `/usr/include/${multiarch}`],
  ];
  for (const name of objectNames()) {
    const source = join(SOURCES, name.replace(/o$/, 'c'));
    execFileSync(clang, [...flags, '-c', source, '-o', join(folder, name)], { stdio: ['ignore', 2, 2] });
  }
}

/** @returns {string | undefined} */
function whyKeptProgramsDoNotServe() {
  if (endianness() !== 'LE') return `${KEPT} is for little-endian machines`;
  if (existsSync(CHECKSUMS) && readFileSync(CHECKSUMS, 'utf8') === checksums()) return undefined;
  return `${KEPT} does not match its sources until "npm run bpf" updates it`;
}

/**
 * Fills a folder with the programs, and says whether that worked. A stale object is never used.
 * @param {string} folder
 * @returns {boolean}
 */
export function placePrograms(folder) {
  const reason = whyKeptProgramsDoNotServe();
  if (reason === undefined) {
    for (const name of objectNames()) copyFileSync(join(KEPT, name), join(folder, name));
    return true;
  }
  console.error(`build: compiling the BPF programs, because ${reason}`);
  try {
    compilePrograms('clang', folder);
    return true;
  } catch {
    console.error('build: the BPF programs did not compile; that needs clang and libbpf-dev 1.0 or later');
    return false;
  }
}
