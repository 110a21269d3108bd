import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { editedSources, KEPT, placePrograms } from '../support/bpf-sources.js';
import { run } from '../support/machine.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { temporaryTree } from '../support/tree.js';

test('the kept programs are what their sources compile to, byte for byte', async () => {
  const folder = temporaryTree();
  const compiled = await run([process.execPath, join(PACKAGE_ROOT, 'scripts/update-bpf.js'), folder]);
  expect(compiled.status, compiled.stderr).toBe(0);
  expect([...readdirSync(folder), 'SHA256SUMS'].sort()).toEqual(readdirSync(KEPT).sort());
  for (const name of readdirSync(folder)) {
    const isSame = readFileSync(join(folder, name)).equals(readFileSync(join(KEPT, name)));
    expect(isSame, `${name} differs; run "npm run bpf"`).toBe(true);
  }
});

test('an edited source is compiled, and the build says that the kept programs are stale', async () => {
  const root = editedSources('profile.bpf.c', 'const volatile int added_by_the_test = 1;');
  const { stderr, placed } = await placePrograms(root);
  expect(stderr).toMatch(/^build: compiling the BPF programs, .*"npm run bpf".*\n$/);
  expect(placed['profile.bpf.o'].includes('added_by_the_test')).toBe(true);
});

test("the loader's declarations agree with libbpf's headers", async () => {
  const source = join(import.meta.dirname, 'libbpf-declarations.cc');
  expect(await run(['g++', '-std=gnu++17', '-fsyntax-only', source])).toMatchObject({
    status: 0,
    stderr: '',
  });
});
