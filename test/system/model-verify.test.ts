import { describe, expect, test } from 'vitest';
import { useGuest } from './guest/guest.js';
import { setModel } from './guest/model-pmu.js';
import { SOFTWARE_PASSES, verify } from './support/verify.js';

describe('on the model PMU, whose counts follow time and not the work', () => {
  const machine = useGuest({ arch: 'amd64', pmu: 'generic' });

  test('the hardware events fail, a muted one too, and the status is 1', async () => {
    await setModel(machine, { muted: ['cache-references'] });
    const { status, outcomes, check } = await verify(['--engine', 'perf'], { machine });
    expect(outcomes).toMatchObject({
      'branch-misses:u': 'fail',
      'cache-references:u': 'fail',
      ...SOFTWARE_PASSES,
    });
    expect(check('cache-references:u').counted).toBe(0);
    expect(status).toBe(1);
  });
});
