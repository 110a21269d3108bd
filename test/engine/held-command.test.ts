import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { HeldCommand, readInheritedState } from '../../src/engine/kernel/held-command.js';

function scratchFile() {
  const folder = mkdtempSync(join(tmpdir(), 'hwc-held-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, 'file');
}

test('a command runs under the pid that it was held with, and gives its status', async () => {
  const file = scratchFile();
  const command = new HeldCommand(['sh', '-c', 'echo $$ > "$0"; exit 3', file]);
  const before = process.hrtime.bigint();
  command.release();
  const end = await command.ended;
  expect(end).toMatchObject({ code: 3, signal: 0 });
  expect(end.endedAt).toBeGreaterThan(before);
  expect(Number(readFileSync(file, 'utf8'))).toBe(command.pid);
});

test('a cancelled command never runs', async () => {
  const file = scratchFile();
  const command = new HeldCommand(['touch', file]);
  command.cancel();
  await command.ended;
  expect(existsSync(file)).toBe(false);
});

test('a failed exec names the program and the cause', async () => {
  const command = new HeldCommand(['no-such-program']);
  expect(() => command.release()).toThrow('cannot run "no-such-program": no such file or directory');
  expect((await command.ended).code).toBe(127);
});

test.for(['held', 'running'])('a signal ends a %s command', async (state) => {
  const command = new HeldCommand(['sleep', '60']);
  if (state === 'running') command.release();
  command.kill('SIGTERM');
  expect((await command.ended).signal).toBe(15);
  command.release();
});

test('a command gets the signal state and the limit that it is given, not those of Node', async () => {
  const file = scratchFile();
  const inherited = {
    ...readInheritedState(),
    ignoredSignals: [1],
    blockedSignals: [12],
    descriptorLimit: 99,
  };
  const script = '/^Sig[IB]\\|open files/w ';
  const command = new HeldCommand(
    ['sed', '-n', script + file, '/proc/self/status', '/proc/self/limits'],
    inherited,
  );
  command.release();
  await command.ended;
  expect(readFileSync(file, 'utf8')).toMatch(/^SigBlk:\t0+800\nSigIgn:\t0+1\nMax open files +99 /);
});
