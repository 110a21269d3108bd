import { constants } from 'node:os';
import { describe, expect, test } from 'vitest';
import { examine } from '../../src/doctor/examine.js';
import { createLog } from '../../src/support/log.js';
import { CHILD, scriptedStat } from '../stat/scripted.js';
import { arm64Clusters, pmuFiles, twoSockets } from '../support/machines.js';
import { scriptedHost, warnings } from '../support/scripted-host.js';
import { ScriptedKernel } from '../support/scripted-kernel.js';

const { EACCES, ENOENT, EOPNOTSUPP } = constants.errno;
const openEvents = (kernel) => [...kernel.groups.values()].flatMap(({ events }) => events);
const hardware = (kernel) => openEvents(kernel).filter(({ software }) => !software);
const namesIn = async (stat) => (await stat.lines()).map((line) => line.split(',')[2]);

describe('on big.LITTLE', () => {
  const core = {
    format: { event: 'config:0-15' },
    events: { cpu_cycles: 'event=0x0011', inst_retired: 'event=0x0008' },
  };
  const BIG_LITTLE = {
    ...arm64Clusters(),
    ...pmuFiles('armv8_pmuv3_0', { ...core, type: 8, cpus: '0-1' }),
    ...pmuFiles('armv8_pmuv3_1', { ...core, type: 9, cpus: '2-3' }),
  };
  const withoutExtendedTypes = (event) => event.isExtended && ENOENT;

  test('a kernel without extended types counts generic events by their sysfs names', async () => {
    const { kernel, start } = scriptedHost(BIG_LITTLE);
    kernel.refuse = withoutExtendedTypes;
    const { read } = await start({ scope: 'host' });
    kernel.run({ cpu: 0 }, { counts: { '8:0x11': 100, '8:0x8': 50 } });
    kernel.run({ cpu: 2 }, { counts: { '9:0x11': 300, '9:0x8': 750 } });
    const { value, status } = await read();
    expect([value('host', 'cycles'), value('host', 'ipc')]).toEqual([400, 2]);
    expect(status('cache-misses')).toMatchObject({ reason: 'unsupported' });
  });

  test('a kernel with them keeps the generic codes', async () => {
    const { kernel, start } = scriptedHost(BIG_LITTLE);
    await start({ scope: 'host' });
    expect(new Set(hardware(kernel).map(({ isExtended }) => isExtended))).toEqual(new Set([true]));
  });

  test('stat keeps the generic names, and the ratio between them', async () => {
    const kernel = Object.assign(new ScriptedKernel(), { refuse: withoutExtendedTypes });
    const stat = scriptedStat('-x, --hybrid-merge -C 2 -e cycles,instructions', BIG_LITTLE, kernel);
    kernel.run({ cpu: 2 }, { counts: { '9:0x11': 300, '9:0x8': 750 } });
    expect(await stat.lines()).toEqual([
      '300,,cycles,1000000000,100.00,,',
      '750,,instructions,1000000000,100.00,2.50,insn per cycle',
    ]);
  });
});

test('on Neoverse, where Linux 6.1 refuses branches, they are counted as br_retired', async () => {
  const { kernel, start } = scriptedHost({
    ...arm64Clusters(),
    ...pmuFiles('armv8_pmuv3_0', { type: 8, events: { br_retired: 'event=0x0021' } }),
  });
  kernel.refuse = ({ name }) => name === 'branches' && ENOENT;
  const { read } = await start({ scope: 'host' });
  kernel.run({ cpu: 0 }, { counts: { '8:0x21': 200, 'branch-misses': 10 } });
  const { value } = await read();
  expect([value('host', 'branches'), value('host', 'branch_miss_ratio')]).toEqual([200, 0.05]);
});

describe('where the kernel refuses to count in guests', () => {
  const refuse = (event) => !event.software && !event.excludeGuest && EOPNOTSUPP;

  test('events leave them out under the same metric names, with one warning', async () => {
    const { kernel, start, logged } = scriptedHost();
    kernel.refuse = refuse;
    const { read } = await start({ scope: 'host', event: ['r1:G', 'r2:GH'] });
    kernel.run({ cpu: 0 }, { counts: { cycles: 8 } });
    const { value, status } = await read();
    expect(value('host', 'cycles')).toBe(8);
    expect(status('cycles')).toEqual({ available: true, userModeOnly: false, hostOnly: true });
    expect([status('r1:G').reason, status('r2:GH').reason]).toEqual(['unsupported', 'unsupported']);
    expect(warnings(logged).filter((line) => line.includes('virtual machines'))).toHaveLength(1);
  });

  test('the known loop is still counted', async () => {
    const { kernel, configure } = scriptedHost();
    const { plan, settings } = await configure({ scope: 'host' });
    const report = await examine(
      Object.assign(kernel, { refuse }),
      plan,
      settings,
      createLog('error', 'logfmt'),
    );
    expect(report.pmu.loop).toMatchObject({ plausible: true });
    expect(kernel.descriptors).toBe(0);
  });

  test.each([
    ['root', refuse, ['cycles:H', 'instructions:uH', 'faults']],
    [
      'an ordinary user',
      (event) => (event.excludeKernel ? refuse(event) : EACCES),
      ['cycles:uH', 'instructions:uH', 'faults:u'],
    ],
  ])('stat marks the events as perf does, for %s', async (_, refusal, names) => {
    const kernel = Object.assign(new ScriptedKernel(), { refuse: refusal });
    const stat = scriptedStat('-x, -e {cycles,instructions:u},faults true', twoSockets(), kernel);
    kernel.run({ pid: CHILD }, { counts: { cycles: 5 } });
    const lines = await stat.lines();
    expect(lines.map((line) => line.split(',')[2])).toEqual(names);
    expect(lines[0]).toMatch(/^5,/);
  });
});

describe('--events.guests exclude', () => {
  const event = ['cycles:H', 'r1:GH', 'power/energy-pkg/', 'msr/tsc/'];

  test('changes no name, and applies only to core events whose modifiers do not choose', async () => {
    const { configure } = scriptedHost();
    const [{ plan: usual }, { plan }] = [
      await configure({ event }),
      await configure({ event, 'events.guests': 'exclude' }),
    ];
    const names = ({ counters, gauges }) =>
      [...counters, ...gauges].map(({ name, metric }) => [name, metric.name]);
    expect(names(plan)).toEqual(names(usual));
    const excluding = plan.counters.filter((counter) => counter.event.encodings[0]?.attributes.excludeGuest);
    expect(excluding.map(({ name }) => name).join(' ')).toBe(
      'cycles instructions cache-references cache-misses branches branch-misses cycles:H',
    );
    expect(excluding[1].metric.help).toBe('Instructions retired, outside guests.');
  });

  test('is no cause for a warning', async () => {
    const { kernel, start, logged } = scriptedHost();
    await start({ scope: 'host', 'events.guests': 'exclude' });
    expect(new Set(hardware(kernel).map(({ excludeGuest }) => excludeGuest))).toEqual(new Set([true]));
    expect(warnings(logged)).toEqual([]);
  });

  test('works in stat, which refuses another word', async () => {
    const stat = scriptedStat('-x, --events.guests exclude -e cycles,r1:G,faults true');
    expect(openEvents(stat.kernel).map(({ excludeGuest }) => excludeGuest)).toEqual([true, false, false]);
    expect(await namesIn(stat)).toEqual(['cycles', 'r1:G', 'faults']);
    expect(() => scriptedStat('--events.guests no true')).toThrow(/"no" is not one of include, exclude/);
  });
});
