import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LogQueue } from '../../src/support/log-queue.js';
import { temporaryTree } from './tree.js';

const PATIENCE_MS = 20_000;

function queueFor(file: string) {
  const descriptor = openSync(file, 'w');
  onTestFinished(() => closeSync(descriptor));
  return Object.assign(new LogQueue(descriptor), { onRecovery: vi.fn() });
}

test('a file is written off the main thread, in order, and lines beyond 256 KiB are dropped and reported', async () => {
  const file = join(temporaryTree(), 'log');
  const queue = queueFor(file);
  const lines = Array.from({ length: 300 }, (_, index) => `${`${index}`.padEnd(1023)}\n`);
  for (const line of lines) queue.add(line);
  expect([queue.holdsThread, queue.dropped]).toEqual([true, 44]);
  await queue.drain(PATIENCE_MS);
  queue.add('later\n');
  await queue.drain(PATIENCE_MS);
  expect(readFileSync(file, 'utf8')).toBe(`${lines.slice(0, 256).join('')}later\n`);
  expect([queue.holdsThread, queue.onRecovery.mock.calls]).toEqual([false, [[44]]]);
});

test('lines that a full disk refuses are counted, and make no more lines', async () => {
  const queue = queueFor('/dev/full');
  queue.add('one\n');
  queue.add('two\n');
  await queue.drain(PATIENCE_MS);
  expect([queue.dropped, queue.onRecovery.mock.calls]).toEqual([2, []]);
});
