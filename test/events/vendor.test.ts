import { describe, expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { AbsentEventError } from '../../src/events/errors.js';
import { matchesCpuId, parseCpuId } from '../../src/events/vendor/cpu-id.js';
import { hybrid, machinePaths, pmuFiles, vmWithoutPmu } from '../support/machines.js';
import { neoverse, sapphireRapids, zen } from '../support/vendor-machines.js';

function catalogWith(machine, data: Record<string, unknown>, cpuId?: string) {
  const files = Object.entries(data).map(([path, content]) => [
    `data/${path}`,
    typeof content === 'string' ? content : JSON.stringify(content),
  ]);
  const paths = machinePaths({ ...machine, ...Object.fromEntries(files) });
  const catalog = new EventCatalog(paths, { eventsDir: `${paths.root}/data`, cpuId });
  const encode = (spelling: string) =>
    catalog
      .event(spelling)
      .encodings.map(
        ({ pmu, attributes: { config, config1 } }) => `${pmu} ${config.toString(16)} ${config1.toString(16)}`,
      )
      .join(', ');
  return { catalog, encode };
}

const event = (EventName: string, EventCode: string, UMask: string, more = {}) => ({
  EventName,
  EventCode,
  UMask,
  ...more,
});

const PERFMON = {
  'mapfile.csv': [
    '\ufeffFamily-model,Version,Filename,EventType,Core Type,Native Model ID,Core Role Name',
    'GenuineIntel-6-8F,V1,/A/core.json,core,,,',
    'GenuineIntel-6-8F,V1,/A/uncore.json,uncore,,,',
    'GenuineIntel-6-8F,V1,/A/not-copied.json,uncore experimental,,,',
    'GenuineIntel-6-9A,V1,/B/small.json,hybridcore,0x20,0x1,Atom',
    'GenuineIntel-6-9A,V1,/B/big.json,hybridcore,0x40,0x1,Core',
  ].join('\r\n'),
  'A/core.json': {
    Events: [
      event('WORK.STALLS', '0xA3', '0x04', {
        CounterMask: '12',
        Invert: '1',
        EdgeDetect: '1',
        BriefDescription: 'Stalls',
      }),
      event('WORK.REMOTE', '0x2A,0x2B', '0x01', { MSRIndex: '0x1a6,0x1a7', MSRValue: '0x3F00001' }),
      event('WORK.SLOW_LOADS', '0xcd', '0x01', { MSRIndex: '0x3F6', MSRValue: '0x80' }),
      event('WORK.NEW_REGISTER', '0xcd', '0x01', { MSRIndex: '0x999', MSRValue: '0x1' }),
      event('WORK.BOTH_THREADS', '0x3c', '0x00', { AnyThread: '1' }),
      event('INST_RETIRED.ANY', '0x00', '0x01'),
    ],
  },
  'A/uncore.json': {
    Events: [
      event('UNC_M_LINES', '0x05', '0xcf', { Unit: 'iMC', Filter: 'na' }),
      event('UNC_CHA_WIDE', '0x35', '0x01', { Unit: 'CHA', UMaskExt: '0x00c001ff' }),
    ],
  },
  'B/small.json': { Events: [event('BOTH', '0x11', '0x01')] },
  'B/big.json': { Events: [event('BOTH', '0x22', '0x02'), event('BIG', '0x33', '0')] },
};

describe("intel/perfmon's layout", () => {
  test('gives each field to its term', () => {
    const cha = pmuFiles('uncore_cha_0', {
      type: 30,
      cpumask: '0,2',
      format: { event: 'config:0-7', umask: 'config:8-15,32-63' },
    });
    const { catalog, encode } = catalogWith({ ...sapphireRapids(), ...cha }, PERFMON);
    const expected = {
      'work.stalls': 'cpu c8404a3 0',
      'cpu/WORK.STALLS,cmask=1/u': 'cpu 18404a3 0',
      'WORK.REMOTE:k': 'cpu 12a 3f00001',
      'work.slow_loads': 'cpu 1cd 80',
      'inst_retired.any': 'cpu c0 0',
      unc_m_lines: 'uncore_imc_0 cf05 0, uncore_imc_1 cf05 0',
      unc_cha_wide: 'uncore_cha_0 c001ff00000135 0',
    };
    expect(Object.keys(expected).map(encode)).toEqual(Object.values(expected));
    expect(catalog.list()).toContainEqual({
      name: 'work.stalls',
      aliases: [],
      kind: 'vendor',
      description: 'Stalls',
    });
    for (const absent of ['work.new_register', 'work.both_threads', 'cycles-t'])
      expect(() => encode(absent)).toThrow(AbsentEventError);
    expect(() => encode('work.stals')).toThrow('did you mean "work.stalls"');
  });

  test('gives each kind of core its own code', () => {
    const { encode } = catalogWith(hybrid(), PERFMON);
    expect(['both', 'big', 'cpu_atom/both/'].map(encode)).toEqual([
      'cpu_atom 111 0, cpu_core 222 0',
      'cpu_core 33 0',
      'cpu_atom 111 0',
    ]);
  });

  test('says whether the PMU or the data is missing', () => {
    expect(() => catalogWith(vmWithoutPmu(), PERFMON).encode('work.stalls')).toThrow('this host has no PMU');
    expect(() => catalogWith(vmWithoutPmu(), PERFMON, 'GenuineIntel-6-55').encode('work.stalls')).toThrow(
      'no events for this CPU (GenuineIntel-6-55-0)',
    );
  });

  test.each([
    ['{"Events": [', /core\.json: not valid JSON/],
    ['[1]', /core\.json: not a list of events/],
  ])('reads the file %s only for a name that needs it', (content, message) => {
    const { encode } = catalogWith(sapphireRapids(), { ...PERFMON, 'A/core.json': content });
    expect(['cycles', 'cpu/event=0x3c/', 'rc0'].map(encode)).toEqual(['cpu 0 0', 'cpu 3c 0', 'cpu c0 0']);
    expect(() => encode('work.stalls')).toThrow(message);
  });
});

describe("Linux's layout", () => {
  test('takes the first row that matches', () => {
    const { encode } = catalogWith(zen(25, 0x11), {
      'arch/x86/mapfile.csv':
        'AuthenticAMD-25-[[:xdigit:]],v1,old,core\nAuthenticAMD-25-[[:xdigit:]]+,v1,new,core\n.*,v1,old,core',
      'arch/x86/old/a.json': [event('wide', '0x1', '0x1')],
      'arch/x86/new/a.json': [
        event('wide', '0x1a0', '0x1e'),
        { EventName: 'reads', EventCode: '0x0a', RdWrMask: '0x1', Unit: 'UMCPMC' },
      ],
      'arch/x86/new/metricgroups.json': { Group: 'Its description' },
    });
    expect(['wide', 'reads'].map(encode)).toEqual(['cpu 100001ea0 0', 'amd_umc_0 10a 0, amd_umc_1 10a 0']);
  });

  test('knows a code of 0 that is left out, and units that are numbered twice', () => {
    const unit = (name) => pmuFiles(name, { type: 40, cpumask: '0', format: { event: 'config:0-7' } });
    const machine = { ...sapphireRapids(), ...unit('hisi_sccl1_l3c0'), ...unit('hisi_sccl1_hha0') };
    const { encode } = catalogWith(machine, {
      'mapfile.csv': '.*,v1,chip,core',
      'chip/a.json': [
        { EventName: 'TICKS', Unit: 'iMC', PerPkg: '1' },
        { EventName: 'reads', ConfigCode: '0x20', Unit: 'hisi_sccl,l3c' },
      ],
    });
    expect(['ticks', 'reads'].map(encode)).toEqual([
      'uncore_imc_0 0 0, uncore_imc_1 0 0',
      'hisi_sccl1_l3c0 20 0',
    ]);
  });

  test("follows Arm's references to standard events", () => {
    const { encode } = catalogWith(neoverse(0xd4f, 1, 8), {
      'mapfile.csv': '# Comment, with, commas\n0x00000000410fd4f0,v1,arm/core,core',
      'common.json': [{ EventName: 'STANDARD', EventCode: '0x4005' }],
      'arm/core/a.json': [{ ArchStdEvent: 'STANDARD' }],
    });
    expect(encode('standard')).toBe('armv8_pmuv3_0 4005 0');
  });
});

test.each([
  ['GenuineIntel-6-55-[01234]', 'GenuineIntel-6-55-4', true],
  ['GenuineIntel-6-55-[01234]', 'GenuineIntel-6-55-7', false],
  ['GenuineIntel-6-(97|9A)', 'genuineintel-6-9a-3', true],
  ['GenuineIntel-6-5', 'GenuineIntel-6-55', false],
  ['0x410fd493', '0x411fd490', true],
  ['0x410fd493', '0x410fd492', false],
  ['0x410fd490', 'GenuineIntel-6-55', false],
])('%s matches %s: %s', (pattern, id, matches) => {
  expect(matchesCpuId(pattern, parseCpuId(id))).toBe(matches);
});
