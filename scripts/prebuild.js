// Fills prebuilds/ from the local build, for the package and the image.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { LINK_LIBBPF } from './libbpf.js';

const BUILD = 'build/Release';
const PREBUILDS = `prebuilds/linux-${process.arch}`;
const BPF_ADDON = 'hwc_bpf.node';
/** Every machine that runs Node has these. */
const SYSTEM_LIBRARY = /^(ld-|lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+)\.)/;

/**
 * Links the bpf addon again, so that it looks for its libraries in its own folder. A static link is not to be
 * had: Debian's archives of libbpf and libelf are not position-independent on x86-64.
 */
function relinkBpfAddon() {
  const folder = join(BUILD, 'obj.target/hwc_bpf');
  const objects = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.o'))
    .map((name) => join(folder, name));
  // Unlike the newer RUNPATH, RPATH also holds for what libbpf itself needs.
  const flags = ['-shared', '-pthread', '-Wl,--disable-new-dtags,-rpath,$ORIGIN'];
  execFileSync('g++', [...flags, ...objects, LINK_LIBBPF, '-o', join(PREBUILDS, BPF_ADDON)]);
}

function copyBpfLibraries() {
  const listing = execFileSync('ldd', [join(BUILD, BPF_ADDON)], { encoding: 'utf8' });
  for (const path of listing.match(/(?<==> )\/\S+/g) ?? []) {
    if (!SYSTEM_LIBRARY.test(basename(path))) copyFileSync(path, join(PREBUILDS, basename(path)));
  }
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('prebuilds', { recursive: true, force: true });
mkdirSync(PREBUILDS, { recursive: true });
for (const name of readdirSync(BUILD).filter((name) => /\.(node|bpf\.o)$/.test(name))) {
  copyFileSync(join(BUILD, name), join(PREBUILDS, name));
}

if (existsSync(join(BUILD, BPF_ADDON))) {
  relinkBpfAddon();
  copyBpfLibraries();
}
