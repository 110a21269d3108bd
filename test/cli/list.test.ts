import { expect, test } from 'vitest';
import { runCli } from '../support/exporter.js';
import { hybrid, machinePaths, tracepointFiles, vmWithoutPmu } from '../support/machines.js';
import { skipUnlessCounting } from '../support/rights.js';

async function list(...args: string[]) {
  const { procfs, sysfs } = machinePaths(hybrid());
  return runCli(['list', '--path.procfs', procfs, '--path.sysfs', sysfs, ...args]);
}

test('it lists events, screens and metrics', async () => {
  const { status, stdout } = await list();
  expect(status).toBe(0);
  expect(stdout).toMatch(/^screens:.*overview.*\nmetrics:.*hwc_<scope>_ipc .*\nevents:.*cpu_core\/slots\//s);
});

function flagsOfVm() {
  const tracepoints = tracepointFiles({ 'demo:first': 1, 'demo:second': 2 });
  const { sysfs } = machinePaths({ ...vmWithoutPmu(), ...tracepoints });
  return ['--path.sysfs', sysfs];
}

test('what counts here is marked, and comes first', async (context) => {
  skipUnlessCounting(context);
  const { stdout } = await runCli(['list', ...flagsOfVm()]);
  expect(stdout).toMatch(/^events:\n {2}cpu-clock .*\(counts here.*\)$/m);
  expect(stdout).toMatch(/^ {2}topdown .*\(unavailable: this host has no PMU/m);
  // The trial is the real kernel's, and this machine may have a PMU.
  const doctor = JSON.parse((await runCli(['doctor', '--json', '--engine', 'perf', ...flagsOfVm()])).stdout);
  const { available, reason } = doctor.events.find(({ event }) => event === 'instructions');
  expect(stdout.match(/^ {2}instructions .*/m)?.[0]).toContain(
    available ? '(counts here' : `(unavailable: ${reason})`,
  );
});

test("another CPU's events are not tried", async () => {
  expect((await list('events', '--cpu-id', 'GenuineIntel-6-8F')).stdout).not.toMatch(
    /counts here|unavailable/,
  );
});

test('tracepoints come last in a pipe, are only counted on a terminal, and are all in their topic', async () => {
  const flags = flagsOfVm();
  expect((await runCli(['list', ...flags])).stdout).toMatch(
    /\nmetrics:.*\nevents:.*\n {2}demo:first .*\n {2}demo:second .*\n$/s,
  );
  const env = { NODE_OPTIONS: '--import=data:text/javascript,process.stdout.isTTY=true' };
  const onTerminal = async (...args: string[]) => (await runCli(['list', ...args, ...flags], { env })).stdout;
  const overview = await onTerminal();
  expect(overview).toMatch(/not shown:\s+2 tracepoints +hwc-exporter list events/);
  expect(overview).not.toContain('demo:first');
  expect(await onTerminal('events')).toContain('demo:first');
});

test('a word picks from every topic, whatever its case', async () => {
  const lines = (await list('BRANCH')).stdout.split('\n');
  expect(lines.filter((line) => /^\w/.test(line))).toEqual(['events:', 'screens:', 'metrics:']);
  expect(lines.filter((line) => line.startsWith(' ') && !/branch/i.test(line))).toEqual([]);
});

test('the metrics follow the chosen events', async () => {
  const { stdout } = await list('metrics', 'major', '--event', 'major-faults');
  expect(stdout).toMatch(/^metrics:\n {2}hwc_<scope>_major_faults_total +counter .*\n$/);
});

test('a word that nothing holds is said to be so', async () => {
  expect(await list('metricz')).toMatchObject({
    stdout: '',
    stderr: 'nothing holds "metricz"; did you mean "metrics"?\n',
  });
});

test('--encode gives a line of JSON for each event and PMU', async () => {
  const { stdout } = await list('--encode', 'cycles,cpu_atom/mem-loads/');
  const zero = { config1: '0x0', config2: '0x0' };
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual([
    { event: 'cycles', pmu: 'cpu_core', type: 0, config: '0x400000000', ...zero },
    { event: 'cycles', pmu: 'cpu_atom', type: 0, config: '0xa00000000', ...zero },
    { event: 'cpu_atom/mem-loads/', pmu: 'cpu_atom', type: 10, config: '0x5d0', ...zero, config1: '0x3' },
  ]);
});

test('--encode prints nothing if one of its events is wrong', async () => {
  expect(await list('--encode', 'cycles', '--encode', 'cpu_core/evnt=1/')).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(/--encode: .*did you mean "event"/),
  });
});
