import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ORDINARY_USER } from '../support/machine.js';
import { SOFTWARE_PASSES, verify } from './support/verify.js';

test('an ordinary user checks as much as they may count', async (context) => {
  if (readFileSync('/proc/sys/kernel/perf_event_paranoid', 'utf8').trim() !== '2') {
    context.skip('kernel.perf_event_paranoid is not 2');
  }
  expect(await verify([], { uid: ORDINARY_USER })).toMatchObject({
    engine: 'perf',
    outcomes: { ...SOFTWARE_PASSES, 'context-switches': 'needs_kernel_mode' },
  });
});
