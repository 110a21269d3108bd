import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { configFrom, samplerSettings } from '../../src/config/config.js';
import { EventCatalog } from '../../src/events/catalog.js';
import { DEFAULT_PATHS } from '../../src/host/paths.js';
import { planFor } from '../../src/source/watch/counters.js';
import { processTarget } from '../../src/source/watch/target.js';
import { Watch } from '../../src/source/watch/watch.js';
import { createLog } from '../../src/support/log.js';
import { runCli } from '../support/exporter.js';
import { collect, host, start } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';

test.each([
  [['--pid', '4194304'], '--pid: there is no process 4194304'],
  [['--pid', 'web'], '--pid: "web" is not a whole number'],
  [['812'], 'unexpected argument "812"; write --pid 812'],
  [['make'], 'put -- before a command'],
  [['--'], 'no command follows --'],
  [['--pid', '1', '--pid', '2'], 'give one target, not --pid and --pid'],
  [['--cgroup', '/a', '--', 'true'], 'give one target, not --cgroup and a command'],
  [['--pod', 'web'], 'write its namespace too'],
  [['--duration', '0.1'], '--duration: "0.1" is out of range; choose from 500ms to 1h'],
  [['--duration', 'soon'], '"soon" is not a duration'],
])('%j exits 2 with one line', async (args, message) => {
  const { status, stdout, stderr } = await runCli(['why', ...args]);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toMatch(/^hwc-exporter: .*\n$/);
  expect(stderr).toMatch(message);
});

test('a sleeper is named, and its name cannot write to the terminal', async () => {
  const sleeper = await startWorkload();
  await sleeper.rename('a\x1b[2J\nb');
  const { status, stdout, stderr } = await runCli(['why', '--pid', `${sleeper.pid}`, '--duration', '0.5']);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toContain(`a\\x1b[2J\\x0ab (pid ${sleeper.pid}), over `);
  expect(stdout).toMatch(/Nothing stands out.\n\nIt slept for 100% of its time, mostly in \w*read/);
});

test('a brief command is not judged, keeps its status and flags, and stays out of the JSON', async () => {
  const { status, stdout, stderr } = await runCli([
    'why',
    '--json',
    '--',
    'sh',
    '-c',
    'echo $0; exit 3',
    '--help',
  ]);
  expect({ status, stderr }).toEqual({ status: 3, stderr: '--help\n' });
  expect(JSON.parse(stdout)).toMatchObject({
    findings: [],
    unknown: [{ cause: expect.stringContaining('it ended too soon') }],
  });
});

test('a command that cannot run exits 127', async () => {
  expect(await runCli(['why', '--', 'no-such-program'])).toMatchObject({
    status: 127,
    stdout: '',
    stderr: 'hwc-exporter: cannot run "no-such-program": no such file or directory\n',
  });
});

test('a signal ends the watch and the command, and there is still an answer', async () => {
  const why = await start([...host.cli(), 'why', '--json', '--', 'sh', '-c', 'echo $$; exec sleep 600']);
  const [stdout, stderr] = [collect(why.stdout), collect(why.stderr)];
  await expect.poll(stderr, { timeout: 20_000 }).toMatch(/^\d+\n$/);
  why.kill('SIGTERM');
  expect(await why.exited).toEqual({ status: 0, signal: null });
  expect(JSON.parse(stdout()).target).toMatchObject({ scope: 'command' });
  expect(existsSync(`/proc/${stderr().trim()}`)).toBe(false);
});

function watchOnPerf(target) {
  const settings = samplerSettings(configFrom(new Map([['engine', [{ value: 'perf' }]]])));
  return new Watch(target, planFor(new EventCatalog(DEFAULT_PATHS)), settings, createLog('error', 'logfmt'));
}

test('time that why itself loses in its first look is not in the span, where it would pass for sleep', async () => {
  const target = processTarget('/proc', (await startWorkload()).pid);
  let resumedMs: number;
  const usage = () => {
    if (resumedMs === undefined) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
      resumedMs = performance.now();
    }
    return target.usage();
  };
  const { recording } = await watchOnPerf({ ...target, usage }).run(100);
  expect(recording.seconds * 1000).toBeGreaterThan(99);
  expect(recording.seconds * 1000).toBeLessThan(performance.now() - resumedMs);
});

test('the status of a command that ends during a look is still that of why', async () => {
  const target = processTarget('/proc', process.pid);
  let looks = 0;
  // The command is found alive, and its end is told while the counters are being read.
  const members = () => {
    if (++looks === 3) watch.stop();
    return looks <= 3 ? target.members() : undefined;
  };
  const watch = watchOnPerf({ ...target, members });
  expect((await watch.run(60_000)).hasEnded).toBe(true);
});
