import type { EventEncoding } from '../events/event.js';
import { encodeGroup } from './counting/attr.js';
import { tryWithFallbacks } from './fallbacks.js';
import type { Errno, Kernel } from './kernel.js';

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

/** Returns a handle, which is negative if the event opens in no form. */
function open(kernel: Kernel, given: EventEncoding): number | Errno {
  let handle = -1;
  tryWithFallbacks(given, ({ attributes }) => {
    handle = kernel.openGroup(encodeGroup([attributes]), 0, -1, 0);
    return Math.min(handle, 0);
  });
  return handle;
}

function countLoop(kernel: Kernel, handles: Int32Array): LoopCheck | undefined {
  for (const handle of handles) kernel.enableGroup(handle);
  const executed = kernel.runKnownLoop(ROUNDS);
  for (const handle of handles) kernel.disableGroup(handle);
  const { words } = kernel.readGroupsSync(handles);
  const column = (word: number): number[] =>
    Array.from(handles, (_, group) => Number(words[group * 4 + word]));
  const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);
  const [enabled, running, counted] = [Math.max(...column(1)), sum(column(2)), sum(column(3))];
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
    const opened = encodings.map((encoding) => open(kernel, encoding));
    const handles = Int32Array.from(opened.filter((handle) => handle >= 0));
    if (handles.length === encodings.length) check = countLoop(kernel, handles) ?? check;
    for (const handle of handles) kernel.closeGroup(handle);
  }
  return check;
}
