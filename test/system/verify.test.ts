import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ORDINARY_USER } from '../support/machine.js';
import { useGuest } from './guest/guest.js';
import { expectWithin } from './support/counts.js';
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

describe('on the emulated Arm PMU', () => {
  const machine = useGuest({ arch: 'arm64' });

  test('instructions and cycles pass, and the events that it lacks have their reason', async () => {
    const { status, engine, outcomes, check } = await verify([], { machine });
    expect(outcomes).toEqual({
      'instructions:u': 'pass',
      'cycles:u': 'pass',
      'branches:u': 'unsupported',
      'branch-misses:u': 'unsupported',
      'cache-references:u': 'unsupported',
      'cache-misses:u': 'unsupported',
      ...SOFTWARE_PASSES,
    });
    const { counted, expected } = check('instructions:u');
    expectWithin(0.1, counted, expected.value);
    expect({ status, engine }).toEqual({ status: 0, engine: 'bpf' });
  });
});
