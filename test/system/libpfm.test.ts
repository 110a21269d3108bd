import { expect, test } from 'vitest';
import { host, run } from '../support/machine.js';
import { machinePaths } from '../support/machines.js';
import { alderLake, sapphireRapids, zen } from '../support/vendor-machines.js';

// libpfm4 and perf each have their own tables, so they check each other and the way between.
test.each([
  [
    'spr',
    'GenuineIntel-6-8F',
    sapphireRapids,
    ['UOPS_ISSUED:ANY', 'CYCLE_ACTIVITY:STALLS_TOTAL', 'L2_RQSTS:ALL_CODE_RD', 'BR_MISP_RETIRED:COND'],
    [],
  ],
  [
    'amd64_fam19h_zen3',
    'AuthenticAMD-25-1',
    () => zen(25, 1),
    ['RETIRED_OPS', 'RETIRED_FUSED_INSTRUCTIONS'],
    ['ex_ret_ops', 'ex_ret_fused_instr'],
  ],
])('libpfm4 encodes for %s what perf does', async (pmu, cpuId, machine, names, perfNames) => {
  const { sysfs } = machinePaths(machine());
  const env = { LIBPFM_FORCE_PMU: pmu, SYSFS_PATH: sysfs, PERF_CPUID: cpuId };
  const list = (events: string) =>
    run([...host.cli(), 'list', '--path.sysfs', sysfs, '--pfm-events', events, '--encode', 'dummy'], { env });
  const lines = (await list(`{${names[0]}},${names.slice(1)}`)).stdout.trim().split('\n').slice(1);
  expect(lines).toHaveLength(names.length);
  for (const [at, line] of lines.entries()) {
    const { stderr } = await run(
      ['perf', 'stat', '-vv', '-e', perfNames[at] ?? names[at].replace(':', '.'), 'true'],
      { env },
    );
    expect(JSON.parse(line)).toMatchObject({
      event: names[at],
      type: 4,
      config: / config +(0x\w+)/.exec(stderr)[1],
    });
  }
  expect(await list('NO_SUCH_EVENT')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('libpfm4 says'),
  });
});

test('libpfm4 is asked for a name that is otherwise unknown, where its answer holds', async () => {
  const encode = (machine, events: string, ...flags: string[]) =>
    run([...host.cli(), 'list', '--path.sysfs', machinePaths(machine).sysfs, '--encode', events, ...flags], {
      env: { LIBPFM_FORCE_PMU: 'spr' },
    });
  const { stdout } = await encode(sapphireRapids(), 'uops_issued.any,UOPS_ISSUED:ANY:u');
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { event: 'uops_issued.any', config: '0x1ae' },
    { event: 'UOPS_ISSUED:ANY:u', config: '0x1ae' },
  ]);
  for (const refused of await Promise.all([
    encode(sapphireRapids(), 'uops_issued.none'),
    encode(sapphireRapids(), 'uops_issued.any', '--cpu-id', 'GenuineIntel-6-55'),
    encode(alderLake(), 'uops_issued.any'),
  ])) {
    expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('no event of that name') });
  }
});
