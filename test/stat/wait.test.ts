import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readAffinity } from '../../src/host/affinity.js';
import { runCli } from '../support/exporter.js';
import { skipUnlessCounting } from '../support/rights.js';
import { temporaryTree } from '../support/tree.js';

// Each shell works until it has waited for 0.4 s, and then prints its wait in nanoseconds.
const WORK =
  'until read ran waited _ < /proc/self/schedstat; [ $waited -gt 400000000 ]; do :; done; echo $waited';
const [CPU] = readAffinity('/proc', process.pid, process.pid);
const ON_ONE_CPU = ['taskset', '-c', `${CPU}`, 'sh', '-c'];
/** Two of them, of which the one that finishes first stays busy, so that the other can finish too. */
const RIVALS = `work() { ${WORK}; : > $1; until [ -e $2 ]; do :; done; read ran waited _ < /proc/self/schedstat; echo final $waited; sleep 0.3; }
  work a b & work b a & wait; read ran waited _ < /proc/self/schedstat; echo final $waited`;

const fieldsOf = (csv: string, event: string) =>
  csv
    .split('\n')
    .map((line) => line.split(','))
    .filter((fields) => fields.includes(event));

test("a command's wait includes that of its ended children, in intervals and in a recording", async (context) => {
  skipUnlessCounting(context);
  const cwd = temporaryTree();
  const flags = ['-x,', '-I', '200', '--summary', '-e', 'cpu-wait'];
  const { stdout, stderr } = await runCli(['stat', 'record', '-o', 'data', ...flags, ...ON_ONE_CPU, RIVALS], {
    cwd,
  });
  const finals = Array.from(stdout.matchAll(/final (\d+)/g), ([, ns]) => Number(ns) / 1e6);
  const lines = fieldsOf(stderr, 'cpu-wait');
  const [, total, unit] = lines.pop();
  expect([finals.length, unit]).toEqual([3, 'msec']);
  expect(lines.length).toBeGreaterThan(2);
  // The shells wait a little more after they have printed, most of all on a busy machine.
  const ratio = total / (finals[0] + finals[1] + finals[2]);
  expect(ratio).toBeGreaterThan(0.95);
  expect(ratio).toBeLessThan(1.5);

  const report = await runCli(['stat', '-x,', 'report', '-i', join(cwd, 'data')]);
  const values = (rows) => rows.map(([, value, , , , , , figure]) => [value, figure]);
  expect(values(fieldsOf(report.stderr, 'cpu-wait'))).toEqual(values(lines));
});

test("a brief command's wait is taken at its end, and events keep their order", async (context) => {
  skipUnlessCounting(context);
  const events = ['page-faults:u', 'cpu-wait', 'task-clock:u', 'cpu-throttled'];
  const { stderr } = await runCli(['stat', '-j', '-e', `{${events}}`, 'true']);
  const lines = stderr
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
  expect(lines.map(({ event }) => event)).toEqual(events);
  expect(lines[1]).toMatchObject({ 'counter-value': expect.stringMatching(/^\d/), 'pcnt-running': 100 });
  expect(lines[3]['counter-value']).toBe('<not supported>');
  expect(stderr).toContain('cpu-throttled is not counted: only a cgroup has a quota; add -a and -G');
});

test('the wait of many brief children is not passed off as whole', async (context) => {
  skipUnlessCounting(context);
  const script = 'for i in $(seq 100); do env true; done';
  const { stderr } = await runCli(['stat', '-x,', '-e', 'cpu-wait', 'sh', '-c', script]);
  expect(stderr).toMatch(/cpu-wait was seen for \d\d?% of the CPU time/);
  expect(Number(fieldsOf(stderr, 'cpu-wait')[0][4])).toBeLessThan(97);
});
