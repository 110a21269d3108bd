import { expect, test } from 'vitest';
import { PmuTrials } from '../../../src/engine/scheduling/pmu-trials.js';
import { catalogOf } from '../../events/catalogs.js';
import { ScriptedKernel } from '../../support/scripted-kernel.js';

const COUNTERS = 6;

/** Once there are too many groups, the kernel takes the first off the PMU to seat the last, after `waitNs`. */
function rotatingKernel(waitNs: bigint) {
  const kernel = new ScriptedKernel();
  kernel.enableGroup = (handle) => {
    const groups = [...kernel.groups.values()];
    if (groups.length > COUNTERS) {
      kernel.groups.get(handle).enabled += waitNs;
      groups[groups.length - COUNTERS - 1].enabled += 500n;
    }
    return 0;
  };
  return kernel;
}

test.each([
  ['between its start and its read', 300n],
  ['at its start', 0n],
])("a group that the kernel's rotation seats %s has found no free counter", (_, waitNs) => {
  const kernel = rotatingKernel(waitNs);
  const trials = new PmuTrials(kernel, [0], undefined);
  const filler = catalogOf().event('branches').encodings[0].attributes;
  expect(trials.freeCounters(filler)).toBe(COUNTERS);
  expect([COUNTERS, COUNTERS + 1].map((count) => trials.allRun(Array(count).fill([filler])))).toEqual([
    true,
    false,
  ]);
  expect(kernel.descriptors).toBe(0);
});
