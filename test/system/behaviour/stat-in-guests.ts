import { expect, test } from 'vitest';
import type { Machine } from '../../support/machine.js';
import { expectWithin } from '../support/counts.js';
import { type Case, compare, exchangeRecordings, runStat } from '../support/stat-compare.js';
import { countsOf } from '../support/stat-outline.js';

export function testStatOnTwoSockets(machine: Machine) {
  test.for<Case>([
    ["stat -a --per-socket -x';' -e cpu-clock,cs true"],
    ['stat -C 1-6,9 --per-die -j -e cs true'],
    ["stat -a --per-node -x';' -e cs true"],
    ['stat -aA -e software/config=3,percore=1/,cs true'],
    ["stat -aA --percore-show-thread -x';' -e software/config=3,percore=1/ true"],
  ])('%s', (row) => compare(machine, row));

  test('recordings by socket go both ways', () =>
    exchangeRecordings(machine, '-a --per-socket -I 300 -e cs sleep 0.5', ['']));
}

export function testStatOnArm(machine: Machine) {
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
}
