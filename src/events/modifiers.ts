import { quoted } from '../support/printable.js';
import { badEvent } from './errors.js';
import type { PerfEvent } from './event.js';
import { withAttributes } from './modes.js';

// `P`, `S` and `b` say how perf samples or gathers an event, and change no count.
export const MODIFIERS = 'ukhIGHpPSDWebR';
const NO_LATENCY = 'a retirement latency is not counted but sampled (timed PEBS)';
const HIGHEST_PRECISION = 3;

function occurrences(letter: string, letters: string): number {
  return letters.split(letter).length - 1;
}

export function checkModifiers(letters: string, text: string): void {
  for (const letter of letters) {
    if (!MODIFIERS.includes(letter)) {
      throw badEvent(text, `${quoted(letter)} is not a modifier; those are ${[...MODIFIERS].join(' ')}`);
    }
    if (occurrences(letter, letters) > (letter === 'p' ? HIGHEST_PRECISION : 1)) {
      throw badEvent(text, `the modifier ${quoted(letter)} comes too many times`);
    }
  }
}

/** `letters` are the event's own and its group's. `W` only says how the rest of the group is opened. */
export function checkNoModifiers({ accounted }: PerfEvent, letters: string, text: string): void {
  if (!accounted || letters.replaceAll('W', '') === '') return;
  const cause = 'comes from the scheduler, not from perf, and takes no modifiers, nor those of a group';
  throw badEvent(text, `${accounted.name} ${cause}; give it alone`);
}

/** `letters` are the event's own and its group's. The kernel takes `D` and `e` from a group's leader only. */
export function withModifiers(event: PerfEvent, letters: string, isLeader: boolean): PerfEvent {
  const has = (letter: string): boolean => letters.includes(letter);
  if (has('R')) return { ...event, encodings: [], absence: NO_LATENCY };
  const modesChosen = has('u') || has('k') || has('h');
  return withAttributes(
    { ...event, modesChosen, guestsChosen: has('G') || has('H') },
    {
      excludeUser: modesChosen && !has('u'),
      excludeKernel: modesChosen && !has('k'),
      excludeHypervisor: modesChosen && !has('h'),
      excludeIdle: has('I'),
      excludeHost: has('G') && !has('H'),
      // perf leaves guests out of precise events, too.
      excludeGuest: (has('H') || has('p')) && !has('G'),
      pinned: isLeader && has('D'),
      exclusive: isLeader && has('e'),
      preciseIp: Math.min(occurrences('p', letters), HIGHEST_PRECISION),
    },
  );
}
