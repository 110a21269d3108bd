// The software events that the switch hook takes from a task's own fields, which costs less than a perf event.
import type { EventAttributes } from '../../events/event.js';
import { EVENT_TYPE, genericEventOf } from '../../events/generic.js';
import { quantitiesIn } from '../../plan/plan.js';
import type { EngineContext } from '../context.js';
import type { GroupLayout } from '../probe/layout.js';
import { FIXED_WORD } from './records.js';

/** The words of a charge whose sum is each event. */
const WORDS_OF_EVENT: Readonly<Record<string, readonly number[]>> = {
  'context-switches': [FIXED_WORD.switches],
  'cpu-migrations': [FIXED_WORD.migrations],
  'page-faults': [FIXED_WORD.minorFaults, FIXED_WORD.majorFaults],
  'minor-faults': [FIXED_WORD.minorFaults],
  'major-faults': [FIXED_WORD.majorFaults],
};

export interface FieldCounter {
  readonly counter: number;
  readonly words: readonly number[];
}

interface FieldsAndGroups {
  readonly fields: readonly FieldCounter[];
  /** The perf events that are left to open. */
  readonly groups: readonly GroupLayout[];
}

/** A task's fields do not tell the mode that it was in, so an event with modifiers stays with perf. */
function wordsOf(event: EventAttributes | undefined): readonly number[] | undefined {
  if (event?.type !== EVENT_TYPE.software) return undefined;
  if (event.excludeUser || event.excludeKernel || event.excludeIdle) return undefined;
  return WORDS_OF_EVENT[genericEventOf(event.type, event.config)?.name ?? ''];
}

/** Takes those events out of the groups. A group that has none of them stays the same object. */
function takeFieldCounters(groups: readonly GroupLayout[]): FieldsAndGroups {
  const fields: FieldCounter[] = [];
  const rest = groups.map((group) => {
    const words = group.events.map(wordsOf);
    if (!words.some(Boolean)) return group;
    for (const [member, counter] of group.counters.entries())
      if (words[member]) fields.push({ counter, words: words[member] });
    const stays = (_: unknown, member: number): boolean => !words[member];
    return { ...group, counters: group.counters.filter(stays), events: group.events.filter(stays) };
  });
  return { fields, groups: rest.filter(({ counters }) => counters.length > 0) };
}

export function fieldCountersOf({
  plan,
  layout,
  scheduling,
}: Pick<EngineContext, 'plan' | 'layout' | 'scheduling'>): FieldsAndGroups {
  // stat has no scheduler, and keeps perf's own events.
  const { fields, groups } = scheduling ? takeFieldCounters(layout.groups) : { ...layout, fields: [] };
  const ofTable = quantitiesIn(plan).flatMap(({ counter, hook }) =>
    hook && layout.statuses[counter]?.available ? { counter, words: [FIXED_WORD[hook]] } : [],
  );
  return { fields: [...fields, ...ofTable], groups };
}
