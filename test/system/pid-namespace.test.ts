import { expect, test } from 'vitest';
import { host, run } from '../support/machine.js';

const MISMATCH = /\/proc shows the pids of another pid namespace.*hostPID/s;

/** Runs the product in a pid namespace of its own, with the host's /proc. */
function inOwnNamespace(...args: string[]) {
  return run(['unshare', '--pid', '--fork', '--kill-child', ...host.cli(), ...args]);
}

test.each([
  ['stat', '-p', `${process.pid}`, 'true'],
  ['stat', '-t', `${process.pid}`, 'true'],
  ['stat', '--bpf-counters', 'true'],
  ['top', '-b', '--', 'true'],
])("%s %s refuses to take another namespace's pids for its own", async (...args) => {
  expect(await inOwnNamespace(...args)).toMatchObject({ status: 1, stderr: expect.stringMatching(MISMATCH) });
});

test('stat still counts its own command', async () => {
  expect((await inOwnNamespace('stat', '-x,', '-e', 'faults', 'true')).stderr).toMatch(/^[1-9]\d*,,faults/);
});

test('doctor --verify on the perf engine gives the cause in place of a verdict', async () => {
  const { stdout } = await inOwnNamespace('doctor', '--verify', '--json', '--engine', 'perf');
  const { verification } = JSON.parse(stdout);
  const { verdict, cause, remedy } = verification.checks.find(({ event }) => event.startsWith('page-faults'));
  expect([verdict, `${cause}; ${remedy}`]).toEqual(['not_checked', expect.stringMatching(MISMATCH)]);
});
