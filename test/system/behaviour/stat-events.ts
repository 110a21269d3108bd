import { expect, test } from 'vitest';
import { host, shell } from '../../support/machine.js';
import { iioFiles } from '../../support/machines.js';
import { temporaryTree } from '../../support/tree.js';
import { runStat } from '../support/stat-compare.js';
import { countsOf, outlineOf } from '../support/stat-outline.js';

const WATCHED_PROGRAM = `
  volatile long watched;
  extern "C" __attribute__((noinline)) void store(long value) { watched = value; }
  int main() {
    long sum = 0;
    for (int round = 0; round < 300; ++round) store(round);
    for (int round = 0; round < 50; ++round) sum += watched;
    return sum == 0;
  }`;

/** The outputs of perf and of our stat. */
async function fromBoth(script: string, env = {}, ourScript = script) {
  const results = [
    await runStat(host, ['perf'], script, env),
    await runStat(host, host.cli(), ourScript, env),
  ];
  for (const { status, stdout } of results) expect(status, stdout).toBe(0);
  return results.map(({ stdout }) => stdout);
}

export function testStatEvents() {
  test('breakpoints count each call, write and read of a program', async () => {
    const folder = temporaryTree({ 'main.cc': WATCHED_PROGRAM });
    await shell(host, 'cd "$1"; g++ -O1 -no-pie main.cc', folder);
    const script = `
      at() { echo mem:0x$(nm $program | awk -v name=$1 '$3 == name { print $1 }'); }
      stat -x';' -e $(at store):x:u,$(at watched)/8:w:u,$(at watched):u $program | cut -d';' -f1`;
    for (const output of await fromBoth(script, { program: `${folder}/a.out` }))
      expect(output.match(/^\d+/gm)).toEqual(['300', '300', '350']);
  });

  test("--filter counts only the hits that pass, in a command's children too", async () => {
    const script = `
      writes=syscalls:sys_enter_write
      stat -x';' -e $writes --filter 'count == 7' -e $writes --filter 'count >= 7' --filter 'count < 10' \\
        sh -c 'for size in 5 7 9 11; do dd if=/dev/zero of=/dev/null bs=$size count=\${size}0 status=none; done'`;
    for (const output of await fromBoth(script))
      expect(countsOf(output, 'syscalls:sys_enter_write')).toEqual([70, 160]);
  });

  test('tracepoints count where tracefs is not mounted, and no mount is left', async () => {
    const script = `
      unshare --mount sh -ec '
        umount -a -l -t tracefs,debugfs; [ ! -e /sys/kernel/tracing/events ]
        "$@" stat -x";" -e syscalls:sys_enter_getpgid sh -c "$0"; ! grep tracefs /proc/self/mounts' \\
        "$work" $tool`;
    const { stdout, status } = await runStat(host, host.cli(), script);
    expect(countsOf(stdout, 'syscalls:sys_enter_getpgid'), stdout).toEqual([5000]);
    expect(status).toBe(0);
  });

  test("-vv shows each perf_event_attr as perf does, but for the fields that are each tool's own", async () => {
    const [perf, ours] = (await fromBoth("stat -vv -e '{cs,faults:u}',mem:0x1000/8:w true")).map((output) =>
      output
        .split('\n')
        .filter((line) => /^(-|perf_event_attr|sys_perf| {2}\S)/.test(line))
        .filter((line) => !/size|sample_type|read_format|exclude_guest/.test(line))
        .map((line) => line.replace(/(pid|group_fd|=) \d+/g, '$1 N')),
    );
    expect(perf).toContain('  bp_type                          2');
    expect(ours).toEqual(perf);
  });

  // The unit has the software PMU's type and leaves `config` at 0, so each of its events is cpu-clock.
  test("--iostat has perf's list and table, on a described IIO unit", async () => {
    const root = temporaryTree(iioFiles(0, { type: 1, cpumask: '0' }, ['0000:3a'], 'config1'));
    await shell(
      host,
      'cd "$1/sys"; mkdir devices; ln -s /sys/devices/system "$PWD"/bus/event_source/devices/* devices',
      root,
    );
    const script = (stat: string) => `${stat} --iostat=list; ${stat} -a --iostat sleep 0.1`;
    const [perf, ours] = await fromBoth(
      `export SYSFS_PATH=$root/sys; ${script('stat')}`,
      { root },
      script('stat --path.sysfs $root/sys'),
    );
    expect(ours).toMatch(/^S0-uncore_iio_0<0000:3a>\n.*^0000:3a( +[1-9]\d*){4} $/ms);
    expect(outlineOf(ours)).toEqual(outlineOf(perf));
  });
}
