import { readFileSync, symlinkSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { runCli } from '../support/exporter.js';
import { collect, host, run, start } from '../support/machine.js';
import { skipUnlessCounting } from '../support/rights.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { FAULTS_FILE } from '../top/samples.js';

const place = () => ({ cwd: temporaryTree({ '.tiptoprc': FAULTS_FILE }), env: { TIPTOP: '' } });
const top = (line: string, options = place()) => runCli(['top', ...line.split(' ')], options);

test('-h, -v, --version and --list-screens print and exit', async () => {
  const { cwd } = place();
  const lines = ['-h', '-v', '--version', `--list-screens -W ${cwd}`];
  const results = await Promise.all(lines.map((line) => top(line, {})));
  expect(results.map(({ status, stdout }) => [status, stdout])).toEqual([
    [0, expect.stringContaining('--no-collect')],
    [0, expect.stringContaining(`Node ${process.version}`)],
    [0, expect.stringMatching(/^hwc-exporter \d\S+\n$/)],
    [0, expect.stringMatching(/^Available screens:\n 0: 'default', .*\n.*\n 2: 'faults', Faults & time\n/)],
  ]);
});

test('as ptiptop, into a pipe, it prints in batch mode and ends quietly when the pipe closes', async (context) => {
  skipUnlessCounting(context);
  const [workload, options] = [await startWorkload(), place()];
  const [node, program] = host.cli();
  symlinkSync(program, `${options.cwd}/ptiptop`);
  const child = await start(
    [node, 'ptiptop', `${workload.pid}`, '-i', '-S', 'faults', '-d', '0.02'],
    options,
  );
  const [output, errors] = [collect(child.stdout), collect(child.stderr)];
  await vi.waitUntil(() => output().includes('COMMAND'), 20_000);
  await workload.touch(3000);
  const counted = new RegExp(`^ *${workload.pid} +[\\d.]+ +30\\d\\d +0 hwc-workload$`, 'm');
  await vi.waitUntil(() => counted.test(output()), 20_000);
  child.stdout.destroy();
  expect(await child.exited).toEqual({ status: 0, signal: null });
  expect(errors()).toMatch(/^(only this user's tasks.*\n)?$/);
});

test('-o and -E take the output and the errors, and -n ends the run', async (context) => {
  skipUnlessCounting(context);
  const [{ pid }, options] = [await startWorkload(), place()];
  const result = await top(`-b -n 3 -d 0.01 -i -p ${pid} --format csv -W nowhere -o out -E log`, options);
  expect(result).toMatchObject({ status: 0, stdout: '', stderr: '' });
  const records = readFileSync(`${options.cwd}/out`, 'utf8').trim().split('\n');
  expect(records.map((record) => record.split(',')[0])).toEqual(['iteration', '0', '1', '2']);
  expect(readFileSync(`${options.cwd}/log`, 'utf8')).toContain('-W: no .tiptoprc in "nowhere"');
});

test.for(['auto', 'perf'])('a short command is counted from start to end (%s)', async (engine, context) => {
  skipUnlessCounting(context);
  const flags = ['top', '--engine', engine, '--sticky', '--format', 'json', '-S', 'faults'];
  const { status, stdout } = await run([...host.cli(), ...flags, '--', host.workloadBinary()], {
    ...place(),
    input: 'touch 5000\nexit\n',
  });
  const rows = stdout.match(/^\{.*/gm).map((line) => JSON.parse(line));
  const faults = rows.reduce((sum, { values }) => sum + values.delta, 0);
  expect([status, rows.at(-1).name, rows.at(-1).dead]).toEqual([0, 'hwc-workload', true]);
  // Loading the program takes faults of its own.
  expect(faults).toBeGreaterThan(5020);
  expect(faults).toBeLessThan(5500);
});

test('a command that cannot run and a file that cannot be written are errors', async (context) => {
  skipUnlessCounting(context);
  expect(await Promise.all([top('-- no-such-program'), top('-o nowhere/out')])).toMatchObject([
    { status: 1, stderr: expect.stringContaining('cannot run "no-such-program"') },
    { status: 2, stderr: expect.stringContaining('-o: cannot write "nowhere/out" (ENOENT)') },
  ]);
});

test('-e counts known work per second, alone or after the columns of a screen', async (context) => {
  skipUnlessCounting(context);
  const record = async (...flags: string[]) => {
    const command = [...host.cli(), 'top', '--format', 'json', ...flags, '--', host.workloadBinary()];
    const { stdout } = await run(command, { ...place(), input: 'touch 5000\nexit\n' });
    return stdout.match(/^\{.*/gm).map((line) => JSON.parse(line));
  };
  const rows = await record('-e', '{page-faults,minor-faults}:u', '--event', 'task-clock');
  expect(Object.keys(rows[0].values)).toEqual(['%CPU', 'page-faults/s', 'minor-faults/s', 'task-clock/s']);
  const faults = rows.reduce((sum, { values, seconds }) => sum + values['page-faults/s'] * seconds, 0);
  expect(faults).toBeGreaterThan(4000);
  expect(faults).toBeLessThan(6500);
  const [added] = await record('-S', 'faults', '-e', 'minor-faults');
  expect([added.screen, ...Object.keys(added.values)]).toEqual([
    'faults+events',
    '%CPU',
    'total',
    'delta',
    'minor-faults/s',
  ]);
});

test('--sort orders the rows and marks the header', async (context) => {
  skipUnlessCounting(context);
  const tag = `s${process.pid}`;
  const [first, second] = [await startWorkload(), await startWorkload()];
  await Promise.all([first.rename(`${tag}b`), second.rename(`${tag}a`)]);
  const sorted = async (order: string) => (await top(`-bi -n 1 -S faults -p ${tag} --sort ${order}`)).stdout;
  const [byName, byPid] = await Promise.all([sorted('command:desc'), sorted('pid')]);
  expect(byName).toMatch(/\[COMMAND\]\n.*b\n.*a\n/);
  expect(byPid).toMatch(new RegExp(`^\\[ PID \\] %CPU .*\n *${Math.min(first.pid, second.pid)} `, 'm'));
});

test('a wrong event or column is refused with the choices', async (context) => {
  skipUnlessCounting(context);
  expect(await Promise.all([top('-e page-fault'), top('-S faults --sort ipc')])).toMatchObject([
    { status: 2, stderr: expect.stringMatching(/-e: .*"page-faults"/) },
    {
      status: 2,
      stderr: expect.stringContaining(
        '--sort: the screen "faults" has no column "ipc"; give one of %CPU, total, delta, PID',
      ),
    },
  ]);
});
