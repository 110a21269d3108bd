import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { editedSources, KEPT, placePrograms } from './support/bpf-sources.js';
import { PACKAGE_ROOT } from './support/product.js';

const NO_TOOLS = { PATH: '/nonexistent' };
const OBJECTS = readdirSync(KEPT).filter((name) => name.endsWith('.o'));

test('the kept programs are current, and are used with no compiler', async () => {
  const { status, stderr, placed } = await placePrograms(PACKAGE_ROOT, NO_TOOLS);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(Object.keys(placed)).toEqual(['account.bpf.o', 'profile.bpf.o']);
});

test.for(['account.bpf.c', 'records.h', 'new.h', 'compiled/account.bpf.o'])(
  'after a change to %s they are never used',
  async (file) => {
    const { status, stderr, placed } = await placePrograms(editedSources(file, '// Changed.'), NO_TOOLS);
    expect({ status, placed }).toEqual({ status: 1, placed: {} });
    expect(stderr).toMatch(/"npm run bpf".*needs clang/s);
  },
);

test.for(OBJECTS)('%s names no file outside the package', (name) => {
  const strings = readFileSync(join(KEPT, name), 'latin1').split('\0');
  const paths = strings.filter((text) => /^\.?\/[\w.-]+\/[\w./-]+$/.test(text));
  expect(paths).toContain(`./native/bpf/${name.replace(/o$/, 'c')}`);
  expect(paths.filter((path) => !path.startsWith('./native/bpf/'))).toEqual([]);
});
