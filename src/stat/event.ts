import type { PerfEvent } from '../events/event.js';
import { isSlots, needsSlots } from '../events/slots.js';

/** Events that stat measures itself, in nanoseconds. */
export const TOOL_EVENTS = ['duration_time', 'user_time', 'system_time'] as const;
export type ToolEvent = (typeof TOOL_EVENTS)[number];

/** One line of the output. An event that is given twice is two of these, with a counter each. */
export interface StatEvent extends PerfEvent {
  /** As the user spelt it. */
  readonly cgroup?: string | undefined;
  readonly tool?: ToolEvent | undefined;
  /** The number by which metrics refer to it. Its copies for other cgroups have the same. */
  readonly operand?: number | undefined;
  /** Of a tracepoint, in the kernel's syntax. */
  readonly filter?: string | undefined;
  /** The PCIe root port that it counts, for --iostat. */
  readonly port?: string | undefined;
  readonly unsupported?: boolean;
}

export interface StatGroup {
  readonly events: readonly StatEvent[];
  /** Its events are counted apart if they cannot be counted together. */
  readonly weak: boolean;
}

export const usesSlots = ({ encodings }: StatEvent): boolean =>
  encodings.some((encoding) => isSlots(encoding) || needsSlots(encoding));
