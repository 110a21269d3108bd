import { appendFileSync, cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from './machine.js';
import { PACKAGE_ROOT } from './product.js';
import { temporaryTree } from './tree.js';

export const KEPT = join(PACKAGE_ROOT, 'native/bpf/compiled');

/** The root of a copy of native/bpf, with a line added to one file. */
export function editedSources(file: string, line: string) {
  const root = temporaryTree();
  cpSync(join(PACKAGE_ROOT, 'native/bpf'), join(root, 'native/bpf'), { recursive: true });
  appendFileSync(join(root, 'native/bpf', file), `${line}\n`);
  return root;
}

/** Runs the build's step for the BPF programs under `root`, and gives the files that it placed. */
export async function placePrograms(root: string, env = {}) {
  const folder = temporaryTree();
  const script = `const { placePrograms } = await import(process.argv[1]);
    process.exitCode = placePrograms(process.argv[2]) ? 0 : 1;`;
  const args = ['--input-type=module', '-e', script, join(PACKAGE_ROOT, 'scripts/bpf-programs.js'), folder];
  const result = await run([process.execPath, ...args], { cwd: root, env });
  const placed = Object.fromEntries(
    readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))]),
  );
  return { ...result, placed };
}
