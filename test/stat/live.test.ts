import { symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { collect, host, run, start } from '../support/machine.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { skipUnlessCounting } from '../support/rights.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';

/** Runs a bash script that finds hwc-exporter in PATH as a link, as npm installs it. */
function inBash(script: string, ...args: string[]) {
  const folder = temporaryTree();
  for (const name of ['hwc-exporter', 'tiptop'])
    symlinkSync(join(PACKAGE_ROOT, 'bin/hwc-exporter.js'), join(folder, name));
  const env = { PATH: `${folder}:${dirname(process.execPath)}:${process.env.PATH}` };
  return run(['bash', '-c', script, 'bash', ...args], { cwd: folder, env });
}

async function startStat(...args: string[]) {
  const child = await start([...host.cli(), 'stat', '-x,', ...args]);
  return { child, stdout: collect(child.stdout), stderr: collect(child.stderr) };
}

test("a command starts as it would have from the shell, and its status is stat's", async () => {
  const { stdout, status } = await inBash(`
    greet() { echo hello; }; export -f greet; export RAW=$'\\xff'
    trap '' HUP USR1; ulimit -Sn 99; exec 5</dev/null 12</dev/null 0<&-
    show='greet; env | grep -av "^_=\\|^SHLVL\\|PWD=" | sort | od -c; grep -h "^Sig[IB]\\|open files" /proc/self/{status,limits}; ls /proc/self/fd'
    bash -c "$show"; echo ---; hwc-exporter stat -n bash -c "$show; exit 7"`);
  const [direct, counted] = stdout.split('---\n');
  expect(direct).toMatch(/^hello\n.*Max open files +99 .*\n12\n/s);
  expect(counted).toBe(direct);
  expect(status).toBe(7);
});

test('a command gets the variables that the launcher or its shell could have overwritten', async () => {
  const variables = ['_fd=1', '_note=2', 'IFS=x', 'OPTIND=5', 'PPID=3', 'PS1=$', 'a.b=4'];
  const { stdout } = await inBash('env "$@" hwc-exporter stat -n env', ...variables);
  expect(stdout.split('\n')).toEqual(expect.arrayContaining(variables));
  expect(stdout.match(/^(IFS|PPID|HWC_EXPORTER_(FD|INHERITED))=/gm).sort()).toEqual(['IFS=', 'PPID=']);
});

test("what a command does to the terminal's modes stays done", async (context) => {
  skipUnlessCounting(context);
  const inTerminal = 'import pty, sys; pty.spawn(["sh", "-c", sys.argv[1]])';
  const script = 'hwc-exporter stat -n --quiet stty -echo; stty -a';
  const { stdout } = await inBash('python3 -c "$1" "$2" </dev/null', inTerminal, script);
  expect(stdout).toMatch(/\s-echo\s/);
});

test('a descriptor that the caller did not open is refused, though Node may have it', async () => {
  const { stderr, status } = await inBash('hwc-exporter stat --log-fd 5 true 5>&-');
  expect([status, stderr]).toEqual([2, expect.stringContaining('descriptor 5 is not open')]);
});

test('a link named tiptop runs top', async () => {
  expect((await inBash('tiptop --help')).stdout).toMatch(/^Usage: .*top/i);
});

test.for(['fd:$ctl,$ack', '"fd: $ctl, $ack"', 'fifo:ctl,ack'])(
  '--control %s counts between enable and disable only',
  async (channel, context) => {
    skipUnlessCounting(context);
    const script = `
    mkfifo ctl ack; exec {ctl}<>ctl {ack}<>ack
    say() { echo $1 >&$ctl && read -u $ack answer && echo "$1($answer)"; }
    coproc hwc-exporter stat -D -1 -x, -e faults --control ${channel} -- "$1"
    touch() { echo touch $1 >&\${COPROC[1]}; read -u \${COPROC[0]}; }
    read -u \${COPROC[0]}; touch 4000; say enable; touch 2000; say disable; touch 4000
    echo exit >&\${COPROC[1]}; wait`;
    const { stdout, stderr } = await inBash(script, host.workloadBinary());
    expect(stdout).toBe('enable(ack)\ndisable(ack)\n');
    expect(stderr).toMatch(/^Events disabled\nEvents enabled\nEvents disabled\n20\d\d,,faults/);
  },
);

test('a signal goes on to the command, and the counts are still shown', async (context) => {
  skipUnlessCounting(context);
  const { child, stdout, stderr } = await startStat('-e', 'faults', 'sh', '-c', 'echo up; exec sleep 60');
  await vi.waitFor(() => expect(stdout()).toBe('up\n'), 20_000);
  child.kill('SIGTERM');
  expect(await child.exited).toEqual({ status: null, signal: 'SIGTERM' });
  expect(stderr()).toMatch(/^sh: Terminated\n\d+,,faults/);
});

test("under a decimal comma, CSV and JSON keep their points, up to a stop at an interval's edge", async (context) => {
  skipUnlessCounting(context);
  const linesOf = async (...flags: string[]) => {
    const command = [...host.cli(), 'stat', ...flags, '-I', '100', '-e', 'task-clock', 'sleep', '0.2'];
    return (await run(command, { env: { LC_ALL: 'de_DE.UTF-8' } })).stderr.trimEnd().split('\n');
  };
  const [human, csv, json] = await Promise.all([linesOf(), linesOf('-x,'), linesOf('-j')]);
  expect(human.join('\n')).toMatch(/\d,\d\d msec/);

  const CSV_LINE =
    /^ *\d+\.\d{9},(\d+\.\d\d|<not counted>),msec,task-clock(:u)?,\d+,\d+\.\d\d,[\d.]*,[\w ]*$/;
  expect(csv.filter((line) => !CSV_LINE.test(line))).toEqual([]);
  expect(csv.join('\n')).toMatch(/,\d+\.\d\d,msec/);
  for (const record of json.map((line) => JSON.parse(line))) {
    expect(record).toMatchObject({
      interval: expect.any(Number),
      'counter-value': expect.stringMatching(/^(\d+\.\d+|<not counted>)$/),
      'metric-value': expect.any(Number),
    });
  }
});

test('-r 0 repeats until it is interrupted', async (context) => {
  skipUnlessCounting(context);
  const { child, stderr } = await startStat('-r', '0', '-e', 'faults', 'true');
  await vi.waitFor(() => expect(stderr().match(/,faults/g)?.length).toBeGreaterThan(3), 20_000);
  child.kill('SIGINT');
  expect((await child.exited).signal).toBe('SIGINT');
});

test('the intervals of a process add up to its work, and end with it', async (context) => {
  skipUnlessCounting(context);
  const workload = await startWorkload();
  const { child, stderr } = await startStat('-p', `${workload.pid}`, '-I', '20', '-e', 'faults');
  await vi.waitFor(() => expect(stderr()).toContain('faults'), 20_000);
  await workload.touchInThread(5000);
  await workload.exit();
  expect((await child.exited).status).toBe(0);
  const total = stderr()
    .split('\n')
    .reduce((sum, line) => sum + (Number(line.split(',')[1]) || 0), 0);
  expect(total).toBeGreaterThanOrEqual(5000);
  expect(total).toBeLessThan(5200);
});

test("-M takes a screen of the user's, and a recording of it can be reported", async (context) => {
  skipUnlessCounting(context);
  const { stderr } = await inBash(`
    echo '<tiptop><screen name="mine"><counter alias="f" event="faults"/><column header="one" format="%f" expr="delta(f) / f"/></screen></tiptop>' > rc
    hwc-exporter stat -x, --screens.file rc -M mine record -o data true && hwc-exporter stat -x, report -i data`);
  expect(stderr).toMatch(/^(\d+,,faults(:u)?,\d+,100.00,)1.000,mine_one\n\1,\n$/);
});
