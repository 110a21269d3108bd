import type { TestContext } from 'vitest';
import { DUMMY_EVENT, encodeGroup } from '../../src/engine/counting/attr.js';
import { loadKernel } from '../../src/engine/kernel/kernel.js';

/** Skips a test that needs real counters on this user's own tasks, or on CPUs, where the host forbids them. */
export function skipUnlessCounting(context: TestContext, what: 'tasks' | 'CPUs' = 'tasks') {
  const kernel = loadKernel();
  const [pid, cpu] = what === 'tasks' ? [0, -1] : [-1, 0];
  const handle = kernel.openGroup(encodeGroup([DUMMY_EVENT]), pid, cpu, 0);
  if (handle < 0) context.skip(`this host does not let this user count ${what} (errno ${-handle})`);
  kernel.closeGroup(handle);
}
