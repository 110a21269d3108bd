import { expect, test } from 'vitest';
import { MIB, readCaches, sizeLargeChase } from '../../src/doctor/verify/chase-size.js';
import { placements } from '../../src/doctor/verify/verify.js';
import { CPUS, hybrid, machinePaths, vmWithoutPmu } from '../support/machines.js';

const INTEL = {
  arch: 'x86',
  vendor: 'GenuineIntel',
  family: 6,
  model: 143,
  stepping: 0,
  modelName: '',
  virtual: false,
};
const caches = (l3Mib: number) => [
  { level: 1, bytes: MIB / 16 },
  { level: 2, bytes: MIB },
  { level: 3, bytes: l3Mib * MIB },
];

test.for([
  ['Intel', INTEL, caches(105), 65_536, 'llc', 105, 420],
  ['a small cache', INTEL, caches(6), 65_536, 'llc', 6, 64],
  ['a huge cache', INTEL, caches(504), 65_536, 'llc', 504, 1024],
  ['little memory', INTEL, caches(105), 130, 'llc', 105, 32],
  ['a cache that a hypervisor describes', { ...INTEL, virtual: true }, caches(16), 65_536, 'llc', 16, 1024],
  ['no sizes in sysfs', INTEL, [], 65_536, 'llc', 128, 512],
  ['an unknown vendor', { ...INTEL, vendor: 'CentaurHauls' }, caches(32), 65_536, 'unknown', 32, 128],
  ['AMD', { ...INTEL, vendor: 'AuthenticAMD' }, caches(96), 65_536, 'l2', 1, 64],
  ['Arm', { ...INTEL, arch: 'arm64', vendor: 'ARM' }, caches(32), 65_536, 'l1d', 1 / 16, 64],
] as const)('the large chase is sized for %s', ([, cpu, known, availableMib, cache, cacheMib, mib]) => {
  expect(sizeLargeChase(cpu, known, availableMib * MIB)).toEqual({
    cache,
    cacheBytes: cacheMib * MIB,
    bytes: mib * MIB,
  });
});

test('instruction caches and caches without a size are left out', () => {
  const size = (index: number) => `${CPUS}/cpu0/cache/index${index}/size`;
  const { sysfs } = machinePaths({
    ...vmWithoutPmu(),
    [size(0)]: '48K\n',
    [size(1)]: '64K\n',
    [size(3)]: '107520K\n',
  });
  expect(readCaches(sysfs, 0)).toEqual([
    { level: 1, bytes: 48 * 1024 },
    { level: 3, bytes: 105 * MIB },
  ]);
});

test('each kind of core is checked on the allowed CPUs of its own kind', () => {
  const { sysfs } = machinePaths(hybrid());
  expect(placements(sysfs, [2, 3, 4])).toEqual([
    { pmu: 'cpu_core', cpus: [2, 3] },
    { pmu: 'cpu_atom', cpus: [4] },
  ]);
  expect(placements(machinePaths(vmWithoutPmu()).sysfs, [0, 1])).toEqual([{ pmu: null, cpus: [0, 1] }]);
});
