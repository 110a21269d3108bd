import type { EventEncoding } from '../../events/event.js';
import { closeGroups, type Group, OWN_THREAD, openGroup, readGroupsSync } from '../counting/group.js';
import { addCoreKinds, NOT_COUNTED } from '../counting/raw-count.js';
import type { Kernel } from '../kernel/kernel.js';
import { tryWithFallbacks } from './fallbacks.js';

const ROUNDS = 1_000_000;
const ATTEMPTS = 3;
// With less of the loop on the PMU, a low count proves nothing.
const LEAST_COVERAGE = 0.9;

export interface LoopCheck {
  readonly executed: number;
  readonly counted: number;
  /** Node's own instructions come on top of the loop's, so only too few are damning. */
  readonly plausible: boolean;
}

/** Returns no group if the event opens in no form. */
function open(kernel: Kernel, given: EventEncoding): Group[] {
  const opened: Group[] = [];
  tryWithFallbacks(given, ({ attributes }) => {
    const group = openGroup(kernel, [attributes], OWN_THREAD);
    if (typeof group === 'number') return group;
    opened.push(group);
    return 0;
  });
  return opened;
}

function countLoop(kernel: Kernel, groups: readonly Group[]): LoopCheck | undefined {
  for (const { handle } of groups) kernel.enableGroup(handle);
  const executed = kernel.runKnownLoop(ROUNDS);
  for (const { handle } of groups) kernel.disableGroup(handle);
  readGroupsSync(kernel, groups);
  const parts = groups.map((group) => group.rawCount(0));
  const { value: counted, enabled, running } = parts.reduce(addCoreKinds, NOT_COUNTED);
  if (executed === 0 || running === 0 || running < enabled * LEAST_COVERAGE) return undefined;
  return { executed, counted, plausible: counted >= executed / 2 };
}

/**
 * Counts a loop of known length with the encodings of `instructions:u`, because some virtual PMUs open
 * every event and count next to nothing. Undefined when the loop could not be counted, as on a full PMU.
 */
export function checkKnownLoop(kernel: Kernel, encodings: readonly EventEncoding[]): LoopCheck | undefined {
  let check: LoopCheck | undefined;
  for (let attempt = 0; attempt < ATTEMPTS && !check?.plausible; attempt++) {
    const groups = encodings.flatMap((encoding) => open(kernel, encoding));
    if (groups.length === encodings.length) check = countLoop(kernel, groups) ?? check;
    closeGroups(kernel, groups);
  }
  return check;
}
