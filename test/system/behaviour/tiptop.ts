import { expect, test } from 'vitest';
import { builtInScreens } from '../../../src/screens/built-in.js';
import { parseStartupFile } from '../../../src/top/load-file.js';
import { tiptoprcOf } from '../../../src/top/save-file.js';
import { listScreens, numberScreens } from '../../../src/top/screen-list.js';
import { NEOVERSE } from '../../screens/cpus.js';
import { runCli } from '../../support/exporter.js';
import { type Machine, run, shell } from '../../support/machine.js';
import { startWorkload } from '../../support/workload.js';
import { viewWith } from '../../top/samples.js';
import { expectWithin } from '../support/counts.js';

const CUSTOM = `<tiptop>
  <screen name="custom" desc="Cycles &amp; &lt;instructions&gt;">
    <counter alias="c" config="CPU_CYCLES" />
    <counter alias="i" config="INSTRUCTIONS" />
    <counter alias="other" type="RAW" config="0x10e" arch="x86" model="06_2A" />
    <column header="    ipc" format="  %5.3f" expr="delta(i) / delta(c)" />
    <column header=" other" format="%6.1f" expr="delta(other)" />
    <column header="  none" format="%6.1f" expr="delta(i) / 0" />
    <column header=" %CPU" format="%5.0f" expr="CPU_TOT" />
  </screen>
  <screen name="total">
    <counter alias="i" config="INSTRUCTIONS" />
    <column header="       insn" format="%11.0f" expr="delta(i)" />
  </screen>
</tiptop>`;

/** Where each field ends. */
const edges = (row: string) => Array.from(row.matchAll(/\S+/g), (field) => field.index + field[0].length);
const fields = (row: string) => row.trim().split(/\s+/);
const shape = (line: string) => line.replace(/ +\d+/g, ' 0').replace(/\d+/g, '0');

/** Compares top with the tiptop of the arm64 guest. */
export function testTopAgainstTiptop(machine: Machine) {
  async function folderWith(name: string, file: string) {
    await shell(machine, 'mkdir -p "$1"; printf %s "$2" > "$1/.tiptoprc"', `/tmp/${name}`, file);
    return `/tmp/${name}`;
  }

  /** What the two print for the same flags, one after the other. */
  async function both(line: string) {
    const args = line.split(' ');
    const results = [
      await run(['tiptop', ...args], { machine }),
      await runCli(['top', ...args], { machine }),
    ];
    return results.map(({ status, stdout, stderr }) => {
      expect(status, stderr).toBe(0);
      const lines = stdout.trimEnd().split('\n');
      const headerAt = lines.findIndex((text) => text.includes('COMMAND'));
      return { lines, load: lines.slice(0, 2), banner: lines.slice(2, headerAt + 1), row: lines.at(-1) };
    });
  }

  async function busyPid() {
    const workload = await startWorkload({ machine });
    await workload.spin();
    return workload.pid;
  }

  test("the default screen has tiptop's banner, header, columns and IPC", async () => {
    const pid = await busyPid();
    const [theirs, ours] = await both(`-b -n 3 -d 0.3 -p ${pid} -w ${pid} -U --timestamp --epoch`);
    expect(ours.load.map(shape)).toEqual(theirs.load.map(shape));
    expect(ours.banner).toEqual(theirs.banner);
    // The guest has no names for its users, which tiptop prints as "(null)" and we as the uid.
    expect(edges(ours.row).toSpliced(3, 1)).toEqual(edges(theirs.row).toSpliced(3, 1));
    const steady = (row: string) => fields(row).filter((_, at) => ![1, 3, 4, 5, 7, 8].includes(at));
    expect(steady(ours.row)).toEqual(steady(theirs.row));
    expect(fields(ours.row)[9]).toBe('0.50');
  });

  test('so has the branch screen, by thread', async () => {
    const [theirs, ours] = await both(`-b -n 2 -d 0.2 -S branch -H -p ${await busyPid()}`);
    expect(ours.banner).toEqual(theirs.banner);
    expect(edges(ours.row)).toEqual(edges(theirs.row));
  });

  test('so has a custom file that W wrote, which both read to the same state and numbers', async () => {
    const view = viewWith({
      delay: 0.25,
      iterations: 3,
      idle: true,
      by: 'thread',
      showTimestamp: true,
      showCommandLine: true,
      watch: { name: 'hwc-work' },
    });
    const { screens } = parseStartupFile(CUSTOM, 'rc', NEOVERSE);
    const folder = await folderWith('saved', tiptoprcOf(view, 'default', screens));
    const [theirs, ours] = await both(`-b -W ${folder} -S 2 -p ${await busyPid()}`);
    expect(theirs.banner).toContain('delay: 0.25  idle: 1  threads: 1');
    expect(ours.banner).toEqual(theirs.banner);
    expect(edges(ours.row)).toEqual(edges(theirs.row));
    for (const { row } of [theirs, ours])
      expect(row).toMatch(/^ +2 +\d+ +0\.500 +- +\d+ \S+\/hwc-workload <---$/);
    const theirList = await shell(machine, 'tiptop --list-screens -W "$1"', folder);
    const ourList = listScreens(numberScreens(builtInScreens(NEOVERSE), screens));
    expect(ourList.split('\n').slice(3, 5)).toEqual(theirList.split('\n').slice(3));
  });

  test('a command is counted from its first instruction to its last', async () => {
    const flags = ['top', '-b', '-S', 'total', '-W', await folderWith('custom', CUSTOM), '--engine', 'perf'];
    const input = 'execute 100000000\nexit\n';
    const { stdout } = await run([...machine.cli(), ...flags, '--', machine.workloadBinary()], {
      machine,
      input,
    });
    const counts = Array.from(stdout.matchAll(/(\d+) hwc-workload/g), ([, count]) => Number(count));
    expectWithin(
      1,
      counts.reduce((sum, count) => sum + count, 0),
      100_000_000,
    );
  });
}
