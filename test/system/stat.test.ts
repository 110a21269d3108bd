import { describe, expect, test } from 'vitest';
import { host, ORDINARY_USER, run, shell } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { testStatEvents } from './behaviour/stat-events.js';
import { testStatWait } from './behaviour/stat-waiting.js';
import { createCgroups } from './support/cgroups.js';
import { type Case, compare, exchangeRecordings, runStat } from './support/stat-compare.js';
import { countsOf, outlineOf } from './support/stat-outline.js';

const CALLS = 'syscalls:sys_enter_getpgid';
const WORK = 'sh -c "$work"';

const COMMAND_CASES: Case[] = [
  [`stat ${WORK}`, 'page-faults'],
  [`stat -x';' ${WORK}`, 'page-faults'],
  [`stat -j ${WORK}`, 'page-faults'],
  ["stat -x'\\t' -e task-clock,cs true"],
  ['stat -d true'],
  ["stat -ddd -x';' true"],
  ['stat -n true'],
  [`stat -e ${CALLS} -e faults,faults -- ${WORK}`, CALLS],
  [`stat -e '{faults,cs}:u,faults:k,software/config=2,name=pages/' ${WORK}`, 'pages'],
  ["stat -e '{cs,L1-icache-prefetches,faults}' true"],
  [`stat -x';' -e "'{cs,faults}'" ${WORK}`, 'faults'],
  [`stat -g -e faults,task-clock -x';' ${WORK}`, 'faults'],
  [`stat --all-user -e faults,cs ${WORK}`, 'faults'],
  ["stat --all-kernel -e faults -x';' true"],
  [`stat --no-scale --no-big-num -e faults ${WORK}`, 'faults'],
  [`stat -i -e ${CALLS},faults ${WORK}`],
  ['stat -e duration_time,task-clock,cs true'],
  [`stat -r 3 -e faults,task-clock ${WORK}`, 'faults'],
  [`stat -r 3 -x';' -e faults,L1-icache-prefetches ${WORK}`, 'faults'],
  [`stat --repeat=2 -j -e faults ${WORK}`, 'faults'],
  ['stat -n -r 3 --table true'],
  ["stat -r 2 --pre 'echo before' --post 'echo after' -x';' -e cs echo during"],
  // perf can miss the status of a command that ends at once.
  ["stat -e cs sh -c 'sleep 0.3; exit 3'"],
  ["stat -r 2 -e cs -x';' sh -c 'sleep 0.3; false'"],
  ["stat -e cs sh -c 'sleep 0.3; kill -9 $$'"],
  ["echo through | stat -x';' -e cs cat"],
  ['stat -e cs no-such-program >/dev/null 2>&1'],
  ['stat -D -1 -e cs true'],
  [`stat -D 100 -x';' -e ${CALLS} sh -c "sleep 1; $work"`, CALLS],
  ['stat --time 100 -e cs sleep 60'],
  // perf prints no interval for a command that ends before it first looks.
  ['stat -I 60000 -e task-clock,cs --summary sleep 0.5'],
  ["stat -I 60000 -x';' -e task-clock --summary sleep 0.5"],
  ["stat -I 60000 -x';' -e cs --summary --no-csv-summary sleep 0.5"],
  ['stat -I 60000 -j -e cs --summary sleep 0.5'],
  ['stat -o out -e cs true; cat out'],
  ["stat -o out -x';' -e cs true; stat -o out --append -x';' -e faults true; cat out"],
  ["stat --log-fd 3 -x';' -e cs true 3>out; echo then; cat out"],
  ['stat --quiet -e cs true'],
];

const CPU_CASES: Case[] = [
  ['stat -a true'],
  [`stat -a -e ${CALLS} ${WORK}`, CALLS],
  ['stat -C 0 -e cs --timeout 100'],
  ['stat -I 20 --interval-count 27 -e cpu-clock'],
  ['stat -aA -e cpu-clock,cs,L1-icache-prefetches true'],
  ['stat -aA -j -I 50 --interval-count 2 -e cpu-clock'],
  ['stat -aA -I 50 --interval-count 1 -e cs'],
  ["stat -a --per-core -x';' -e duration_time,cs true"],
  ...['socket', 'die', 'core', 'node'].map(
    (set): Case => [`stat -a --per-${set} -I 50 --interval-count 1 -e cs --summary`],
  ),
  ['stat -a --per-node -j -e cpu-clock true'],
];

describe('on this host', () => {
  test.for([...COMMAND_CASES, ...CPU_CASES])('%s', (row) => compare(host, row));

  test.for([
    'stat -p $pid -e task-clock --timeout 300',
    'stat -t $pid -e task-clock sleep 0.3',
    'stat -p $pid --per-thread -e task-clock,cs -I 300 --interval-count 1',
    "stat -t $pid --per-thread -x';' -e task-clock sleep 0.3",
    'stat -a -p $pid --per-thread -j -e task-clock sleep 0.3',
  ])('%s', async (script) => {
    const workload = await startWorkload();
    await workload.spin();
    await compare(host, [script], { pid: String(workload.pid) });
  });

  testStatWait(host);
  testStatEvents();

  describe('in cgroups', () => {
    const IN_A = 'sh -c "echo 0 > $root$parent/a/cgroup.procs; $work"';
    async function setUp() {
      const cgroups = await createCgroups(host, ['a', 'b']);
      const parent = cgroups.path('').slice(0, -1);
      const root = await shell(
        host,
        'for d in /sys/fs/cgroup/perf_event /sys/fs/cgroup/unified /sys/fs/cgroup; do [ -d "$d$1" ] && echo $d; done; true',
        parent,
      );
      return { root, parent };
    }

    test.for([
      `stat -a -e faults,faults,cs -G $parent/a,$parent/b, ${IN_A}`,
      `stat -a -x';' -e faults,${CALLS} -G $parent/a -e cs ${IN_A}`,
      `stat -a -j -e faults --for-each-cgroup $parent/a,$parent/b ${IN_A}`,
      `stat -a -x';' -e faults --for-each-cgroup "^\${parent#/}/a$" ${IN_A}`,
    ])('%s', async (script) => compare(host, [script, 'faults'], await setUp()));

    test('the bpf engine counts a cgroup and a command exactly', async () => {
      const script = `
        stat --bpf-counters -a -x';' -e ${CALLS} --for-each-cgroup $parent/a ${IN_A}
        echo getpgid 700 | stat --bpf-counters -x';' -e ${CALLS} $workload`;
      const { stdout } = await runStat(host, host.cli(), script, await setUp());
      expect(countsOf(stdout, CALLS)).toEqual([5000, 700]);
    });
  });

  test("an ordinary user's counts fall back to user mode, and context switches are not shown as 0", async () => {
    const options = { uid: ORDINARY_USER, cwd: '/' };
    const args = ['stat', '-x;', '-e', 'task-clock,faults,cs', 'true'];
    const [perf, ours] = [
      await run(['perf', ...args], options),
      await run([...host.cli(ORDINARY_USER), ...args], options),
    ];
    expect(outlineOf(ours.stderr).slice(0, 2)).toEqual(outlineOf(perf.stderr).slice(0, 2));
    if (perf.stderr.includes('cs:u')) expect(ours.stderr).toContain('<not counted>;;cs:u;');
  });

  test('recordings of a command and of intervals go both ways', async () => {
    await exchangeRecordings(host, '-e task-clock,faults,L1-icache-prefetches,duration_time true', ['']);
    await exchangeRecordings(host, '-a -I 50 -e cs,cpu-clock sleep 0.12', ['', '-A']);
  });

  test('streams go both ways', async () => {
    const ours = host.cli().join(' ');
    const pipes = [
      ['perf', ours],
      [ours, 'perf'],
    ].map(([from, to]) => `${from} stat --quiet record -e faults true | ${to} stat -x';' report`);
    const { stdout } = await runStat(host, [], pipes.join('\n'));
    expect(stdout).toMatch(/^([1-9]\d+;;faults;.*\n){2}$/);
  });

  test.for(['', '-o -', '-o - -I 50'])(
    'perf script reads the stream of record %s, which shows no counts',
    async (flags) => {
      const { stdout } = await runStat(
        host,
        host.cli(),
        `stat record ${flags} -e faults,cs sleep 0.06 | perf script`,
      );
      expect(stdout).toMatch(/^CPU +THREAD .*\n( +-1 +\d+ +[1-9][\d ]+ faults\n.* cs\n)+$/);
    },
  );

  test("perf record's samples are refused as such", async () => {
    const script = 'perf record -q --no-buildid --no-bpf-event -e faults true; stat report -i perf.data';
    expect((await runStat(host, host.cli(), script)).stdout).toContain('it holds samples, not counts');
  });

  test('a file of -j holds only JSON, also when appended to, with both names for the number of CPUs', async () => {
    const stat = 'stat -j -C 0 --per-core -e cs -o out';
    const { stdout } = await runStat(host, host.cli(), `${stat} true; ${stat} --append true; cat out`);
    const line = { 'aggregate-number': 1, counters: 1, event: 'cs' };
    expect(
      stdout
        .trimEnd()
        .split('\n')
        .map((text) => JSON.parse(text)),
    ).toMatchObject([line, line]);
  });
});
