// Times that the kernel's scheduler accounts for. They are named like events, but no perf event is opened for them.
import { eventOf } from './encodings.js';
import { badEvent } from './errors.js';
import type { AccountedTime, PerfEvent } from './event.js';
import type { EventSyntax } from './syntax.js';
import { checkOnlyCommonTerms } from './terms.js';

export const ACCOUNTED_DESCRIPTIONS: Readonly<Record<AccountedTime, string>> = {
  'cpu-wait': 'Time runnable but not running, summed over threads',
  'cpu-throttled': "Time held by a cgroup's CPU quota, summed over CPUs",
};

export const ACCOUNTED_TIMES = Object.keys(ACCOUNTED_DESCRIPTIONS) as readonly AccountedTime[];

/** Undefined if the name is another event's. It counts nanoseconds, and is shown as `task-clock` is. */
export function findAccountedEvent({ name, terms = [], text }: EventSyntax): PerfEvent | undefined {
  const accounted = ACCOUNTED_TIMES.find((each) => each === name);
  if (!accounted) return undefined;
  checkOnlyCommonTerms(terms, text);
  return { ...eventOf(text, []), accounted, scale: 1e-6, unit: 'msec' };
}

/** `letters` are the event's own and its group's. `W` only says how the rest of the group is opened. */
export function checkNoModifiers({ accounted }: PerfEvent, letters: string, text: string): void {
  if (accounted && letters.replaceAll('W', '') !== '') {
    throw badEvent(
      text,
      `${accounted} comes from the scheduler, not from perf, and takes no modifiers, nor those of a group; give it alone`,
    );
  }
}
