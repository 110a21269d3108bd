import { describe, expect, test } from 'vitest';
import { host, type Machine, ORDINARY_USER, run, shell } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { testStatCpuWait, testStatWait } from './behaviour/stat-waiting.js';
import { useGuest } from './guest/guest.js';
import { createCgroups } from './support/cgroups.js';
import { expectWithin } from './support/counts.js';
import { countsOf, outlineOf } from './support/stat-outline.js';

/** A line of shell in which `stat` is one tool or the other, and an event that it counts the same each time. */
type Case = [script: string, steadyEvent?: string, percent?: number];

const CALLS = 'syscalls:sys_enter_getpgid';
const WORK = 'sh -c "$work"';
const PRELUDE = `
  export workload=$1; shift; tool=$*; stat() { $tool stat "$@"; }
  work='printf "touch 20000\\ngetpgid 5000\\n" | $workload >/dev/null'
  loop='echo execute 200000000 | $workload >/dev/null'
  exec 2>&1; cd "$(mktemp -d)"; trap 'rm -r "$PWD"' EXIT`;

async function runStat(machine: Machine, tool: string[], script: string, env = {}) {
  const command = ['sh', '-c', `${PRELUDE}\n${script}`, 'sh', machine.workloadBinary(), ...tool];
  return run(command, { machine, env: { LC_ALL: 'C', ...env } });
}

async function compare(machine: Machine, [script, event, percent = 1]: Case, env = {}) {
  const perf = await runStat(machine, ['perf'], script, env);
  const ours = await runStat(machine, machine.cli(), script, env);
  expect(outlineOf(ours.stdout)).toEqual(outlineOf(perf.stdout));
  expect(ours.status).toBe(perf.status);
  if (event === undefined) return;
  const [expected, actual] = [perf, ours].map(({ stdout }) => countsOf(stdout, event));
  expect(Math.max(...expected)).toBeGreaterThan(0);
  for (const [at, count] of expected.entries()) expectWithin(percent, actual[at], count, event);
}

/** Each tool reads what the other recorded as it reads its own. */
async function exchangeRecordings(machine: Machine, record: string, reports: string[]) {
  for (const writer of [['perf'], machine.cli()]) {
    const folder = await shell(machine, 'mktemp -d');
    const report = reports.map((flags) => `stat -x';' report ${flags} -i ${folder}/data`).join(' && ');
    const live = await runStat(machine, writer, `stat -x';' record -o ${folder}/data ${record}`);
    const [perf, ours] = [
      await runStat(machine, ['perf'], report),
      await runStat(machine, machine.cli(), report),
    ];
    await shell(machine, 'rm -r "$1"', folder);
    // perf's report has no figures, or wrong ones, for intervals.
    const counts = ({ stdout }) => stdout.replace(/;[^;\n]*;[^;\n]*$/gm, '');
    expect([live.status, perf.status, ours.status]).toEqual([0, 0, 0]);
    expect(counts(ours)).toBe(counts(perf));
    expect(counts(ours).slice(0, counts(live).length)).toBe(counts(live));
  }
}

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
  ["stat -o out -x';' -e cs true; stat -o out --append -j -e cs true; cat out"],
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
});

describe('on two sockets', () => {
  const machine = useGuest({ arch: 'amd64', twoSockets: true });

  test.for<Case>([
    ["stat -a --per-socket -x';' -e cpu-clock,cs true"],
    ['stat -C 1-6,9 --per-die -j -e cs true'],
    ["stat -a --per-node -x';' -e cs true"],
    ['stat -aA -e software/config=3,percore=1/,cs true'],
    ["stat -aA --percore-show-thread -x';' -e software/config=3,percore=1/ true"],
  ])('%s', (row) => compare(machine, row));

  test('recordings by socket go both ways', () =>
    exchangeRecordings(machine, '-a --per-socket -I 300 -e cs sleep 0.5', ['']));

  test('-b counts what happens inside a BPF program, and nothing else', async () => {
    // The exporter's raw-tracepoint programs (type 17) run at each read, and cannot fault.
    const script = `
      $tool --engine bpf --scope process --interval 1s --web.listen-address 127.0.0.1:0 >/dev/null 2>&1 &
      exporter=$!; until grep -qs link_id /proc/$exporter/fdinfo/*; do sleep 1; done
      id=$(cat /proc/$exporter/fdinfo/* 2>/dev/null | grep -A5 'prog_type:.17' | awk '/^prog_id/ { print $2 }' | paste -sd,)
      stat -b $id -x';' -e cpu-clock,faults sh -c "$work; sleep 3"; kill $exporter; wait`;
    const { stdout } = await runStat(machine, machine.cli(), script);
    expect(stdout).toMatch(/^(?!0\.00)[\d.]+;msec;cpu-clock;.*\n0;;faults;[1-9]/);
  });
});

describe('with a PMU', () => {
  const machine = useGuest({ arch: 'arm64' });

  testStatCpuWait(machine);
  const TEN = Array(10).fill('instructions:u').join();

  test.for<Case>([
    ['stat sh -c "$loop"', 'instructions'],
    // Multiplexed counts are estimates, perf's too.
    [`stat -x';' -e ${TEN} sh -c "$loop"`, 'instructions:u', 5],
    [`stat -j -e '{${TEN}}' true`],
    [`stat -x';' -e '{${TEN}}:W' sh -c "$loop"`, 'instructions:u', 5],
    // perf's heading has commas whatever the separator.
    ["stat -aA --metric-only -x, -I 60000 -e cpu-clock,cycles,instructions true 2>&1 | tr , ';'"],
  ])('%s', (row) => compare(machine, row));

  test("a known loop's user-mode instructions are within 0.01% of perf's, however short it is", async () => {
    // The C library's start-up reads the environment, to which perf adds.
    const script = (environment: string) =>
      `for n in 2000000 200000000; do echo execute $n | env -i ${environment} $tool stat -x';' -e instructions:u $workload; done`;
    const perf = await runStat(machine, ['/usr/bin/perf'], script(''));
    const ours = await runStat(
      machine,
      machine.cli(),
      script('$(env -i /usr/bin/perf stat --quiet /run/bin/env)'),
    );
    const [expected, actual] = [perf, ours].map(({ stdout }) => countsOf(stdout, 'instructions:u'));
    expect(expected).toHaveLength(2);
    for (const [at, count] of expected.entries()) expectWithin(0.01, actual[at], count);
  });

  test('the command has the signals, limits and descriptors that the shell would have given it', async () => {
    const script = `
      PATH=$(dirname "$1"):$PATH; trap '' HUP USR1; ulimit -Sn 99; exec 5</dev/null
      show='grep -h "^Sig[IB]\\|open files" /proc/self/status /proc/self/limits; ls /proc/self/fd'
      sh -c "$show"; echo ---; "$2" stat --quiet sh -c "$show"`;
    const [direct, counted] = (await runStat(machine, machine.cli(), script)).stdout.split('---\n');
    expect(direct).toMatch(/Max open files +99 .*\n5\n/s);
    expect(counted).toBe(direct);
  });
});
