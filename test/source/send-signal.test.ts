import { expect, test } from 'vitest';
import { readTaskStat } from '../../src/host/tasks.js';
import { sendSignal } from '../../src/source/local/send-signal.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';

test('a signal goes only to the process that was on the screen', async () => {
  const workload = await startWorkload();
  const { pid } = workload;
  const { startTime } = readTaskStat('/proc', pid);
  expect(sendSignal('/proc', { pid, startTime: startTime - 1 }, 9)).toContain('it has ended');
  expect(sendSignal(temporaryTree(), { pid, startTime: undefined }, 9)).toContain('another namespace');
  await workload.touch(1);
  expect(sendSignal('/proc', { pid, startTime }, 15)).toBe(`sent signal 15 to ${pid}`);
  expect((await workload.exit()).signal).toBe('SIGTERM');
});
