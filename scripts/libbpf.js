import { spawnSync } from 'node:child_process';

/** By its soname, because only the package of headers has the link that `-lbpf` needs. */
export const LINK_LIBBPF = '-l:libbpf.so.1';

export const NO_LIBBPF =
  'no bpf engine, as libbpf.so.1 is missing; install libbpf 1.0 or later (libbpf1, from Debian 12 and Ubuntu 24.04 on) and build again';

/** @returns {boolean} */
export function hasLibbpf() {
  const args = ['-x', 'c++', '-', LINK_LIBBPF, '-o', '/dev/null'];
  return spawnSync('g++', args, { input: 'int main() {}', stdio: 'pipe' }).status === 0;
}
