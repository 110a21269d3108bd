import { expect, test } from 'vitest';
import { readCpuIdentity } from '../../src/host/cpu-identity.js';
import { readCpuTimes } from '../../src/host/cpu-times.js';
import { readPermissions } from '../../src/host/permissions.js';
import { corePmusOf, listPmus } from '../../src/host/pmus.js';
import { findTracepoints } from '../../src/host/tracepoints.js';
import {
  arm64Clusters,
  cpuFiles,
  hybrid,
  machinePaths,
  PMUS,
  pmuFiles,
  twoSockets,
  vmWithoutPmu,
} from '../support/machines.js';
import { temporaryTree } from '../support/tree.js';

test('an x86 CPU is identified, in a VM too', () => {
  expect(readCpuIdentity(machinePaths(twoSockets()))).toEqual({
    arch: 'x86',
    vendor: 'GenuineIntel',
    family: 6,
    model: 143,
    stepping: 8,
    modelName: 'Intel(R) Xeon(R) Gold 6430',
    virtual: false,
  });
  expect(readCpuIdentity(machinePaths(vmWithoutPmu())).virtual).toBe(true);
});

test.each([
  ['m6g.large', true],
  ['m6g.metal', false],
])('an arm64 CPU is identified on %s', (product, virtual) => {
  const dmi = { 'sys/class/dmi/id/sys_vendor': 'Amazon EC2\n', 'sys/class/dmi/id/product_name': product };
  expect(readCpuIdentity(machinePaths({ ...arm64Clusters(), ...dmi }))).toMatchObject({
    arch: 'arm64',
    vendor: 'ARM',
    model: 0xd0c,
    midr: '0x00000000413fd0c1',
    virtual,
  });
});

test('CPU times count nice as user, interrupts as system, and I/O waits as idle', () => {
  const { procfs } = machinePaths(cpuFiles([{ id: 5, socket: 0, coreId: 0 }]));
  expect([...readCpuTimes(procfs)]).toEqual([
    [5, { userNs: 120e7, systemNs: 43e7, idleNs: 4005e7, stealNs: 0 }],
  ]);
});

test('permissions', () => {
  const procfs = temporaryTree({
    'self/status':
      'Name:\tnode\nUid:\t0\t1000\t0\t0\nCapEff:\t0000004000000000\nSeccomp:\t2\nSeccomp_filters:\t1\n',
    'sys/kernel/perf_event_paranoid': '-1\n',
    'sys/kernel/nmi_watchdog': '1\n',
  });
  expect(readPermissions(procfs)).toEqual({
    paranoid: -1,
    root: false,
    uid: 1000,
    capabilities: { perfmon: true, bpf: false, sysAdmin: false },
    seccomp: true,
    nmiWatchdog: true,
  });
  expect(readPermissions(temporaryTree())).toMatchObject({ paranoid: undefined, seccomp: false });
});

test.each([
  ['two sockets', twoSockets(), ['cpu']],
  ['hybrid', hybrid(), ['cpu_core', 'cpu_atom']],
  ['hybrid with no efficiency core on', { ...hybrid(), [`${PMUS}/cpu_atom/cpus`]: '\n' }, ['cpu_core']],
  ['arm64', arm64Clusters(), ['armv8_pmuv3_0']],
  ['a VM', vmWithoutPmu(), []],
])('the core PMUs of %s', (_, files, names) => {
  expect(corePmusOf(listPmus(machinePaths(files).sysfs)).map(({ name }) => name)).toEqual(names);
});

test('PMUs come in numeric order', () => {
  const { sysfs } = machinePaths({ ...pmuFiles('cha_10', { type: 30 }), ...pmuFiles('cha_2', { type: 31 }) });
  expect(listPmus(sysfs).map(({ name }) => name)).toEqual(['cha_2', 'cha_10']);
});

test('tracefs is found wherever it is mounted', () => {
  const tracefs = temporaryTree({ 'events/enable': '0', 'events/irq/softirq_entry/id': '7\n' });
  const paths = machinePaths({ 'proc/self/mountinfo': `40 23 0:12 / ${tracefs} rw - tracefs none rw\n` });
  expect(findTracepoints(paths)?.systems).toEqual(['irq']);
  expect(findTracepoints(paths)?.id('irq', 'softirq_entry')).toBe(7);
});

test('a capability mask that is not a number gives no capability', () => {
  const { capabilities } = readPermissions(temporaryTree({ 'self/status': 'CapEff:\t\n' }));
  expect(capabilities).toEqual({ perfmon: false, bpf: false, sysAdmin: false });
});
