import type { Tracepoints } from '../host/tracepoints.js';
import { didYouMean } from '../support/suggest.js';
import { encodingOf, eventOf } from './encodings.js';
import { absentEvent, badEvent } from './errors.js';
import type { PerfEvent } from './event.js';
import { EVENT_TYPE } from './generic.js';
import { globMatcher, isGlob } from './glob.js';
import type { EventSyntax } from './syntax.js';
import { checkOnlyCommonTerms } from './terms.js';

export function tracepointNames(tracepoints: Tracepoints): string[] {
  return tracepoints.systems.flatMap((system) =>
    tracepoints.namesIn(system).map((name) => `${system}:${name}`),
  );
}

/** One event for each tracepoint that `system:name` matches. */
export function tracepointEvents(tracepoints: Tracepoints | undefined, syntax: EventSyntax): PerfEvent[] {
  const { text, name: systemPattern, tracepoint: namePattern = '', terms = [], modifiers } = syntax;
  const pattern = `${systemPattern}:${namePattern}`;
  checkOnlyCommonTerms(terms, text);
  if (isGlob(pattern) && terms.some((term) => term.name === 'name')) {
    throw badEvent(text, 'the tracepoints of a glob cannot share one name; list them one by one');
  }
  if (!tracepoints) {
    throw absentEvent(
      text,
      'tracefs is not mounted or not readable; run as root, after "mount -t tracefs tracefs /sys/kernel/tracing"',
    );
  }
  const matchesName = globMatcher(namePattern);
  const events: PerfEvent[] = [];
  for (const system of tracepoints.systems.filter(globMatcher(systemPattern))) {
    for (const name of tracepoints.namesIn(system).filter(matchesName)) {
      const id = tracepoints.id(system, name);
      if (id === undefined) continue;
      const kernelName = `${system}:${name}`;
      const shown = isGlob(pattern) ? kernelName + (modifiers && `:${modifiers}`) : text;
      const encoding = encodingOf('tracepoint', 'software', EVENT_TYPE.tracepoint, { config: BigInt(id) });
      events.push({ ...eventOf(shown, [encoding]), kernelName });
    }
  }
  if (events.length > 0) return events;
  const known = tracepointNames(tracepoints);
  if (known.includes(pattern))
    throw absentEvent(text, 'the id of this tracepoint cannot be read; run as root');
  throw absentEvent(text, `this kernel has no such tracepoint${didYouMean(pattern, known)}`);
}
