// Compiles the BPF programs into the folder where they are kept, or into the one that is given.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CHECKSUMS, checksums, compilePrograms, KEPT, objectNames } from './bpf-programs.js';

// CI compiles the programs again and compares the bytes, so the version is fixed: it is Debian 12's.
const LLVM = 14;

const elsewhere = process.argv[2] && resolve(process.argv[2]);
const folder = elsewhere || KEPT;
process.chdir(fileURLToPath(new URL('..', import.meta.url)));
compilePrograms(`clang-${LLVM}`, folder);
// libbpf reads BTF, which stays. DWARF is most of the file, and names system headers.
execFileSync(`llvm-strip-${LLVM}`, ['--strip-debug', ...objectNames().map((name) => join(folder, name))]);
if (!elsewhere) writeFileSync(CHECKSUMS, checksums());
