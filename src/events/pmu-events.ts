import type { Pmu } from '../host/pmus.js';
import { quoted } from '../support/printable.js';
import { didYouMean } from '../support/suggest.js';
import { coreEncoding, eventOf, pmuEncoding } from './encodings.js';
import { absentEvent, badEvent } from './errors.js';
import type { PerfEvent } from './event.js';
import { EVENT_TYPE, findGenericEvent, parseRawCode } from './generic.js';
import { globMatcher } from './glob.js';
import { parseTerms, type Term } from './syntax.js';
import { checkOnlyCommonTerms, encodeTerms, isCommonTerm, termNamesOf } from './terms.js';

/** The name that the instances of a device share: `uncore_imc` for `uncore_imc_3`. An address also numbers one. */
export function familyOf(pmu: Pmu): string {
  return pmu.name.replace(/_(\d+|(?=[a-f]*\d)[\da-f]{3,})$/, '');
}

/** The PMU of that name; else those that match it as a glob or a family, with or without `uncore_`. */
export function matchPmus(pmus: readonly Pmu[], pattern: string): Pmu[] {
  const exact = pmus.filter((pmu) => pmu.name === pattern);
  if (exact.length > 0) return exact;
  const matches = globMatcher(pattern);
  return pmus.filter((pmu) =>
    [pmu.name, familyOf(pmu)].some((name) => matches(name) || matches(name.replace(/^uncore_/, ''))),
  );
}

/** Separates the terms that set bits from the one, if any, that names an event: `cycles`, `r3c` or `event=cycles`. */
function splitTerms(
  pmu: Pmu,
  terms: readonly Term[],
  text: string,
): { name: string | undefined; fields: Term[] } {
  const known = termNamesOf(pmu);
  const nameIn = ({ name, value }: Term): string[] => {
    if (value === undefined) return known.includes(name) ? [] : [name];
    return name === 'event' && pmu.alias(value) ? [value] : [];
  };
  const names = terms.flatMap(nameIn);
  if (names.length > 1) {
    const stray = names.findLast((name) => !pmu.alias(name));
    const cause = stray
      ? `the PMU ${pmu.name} has no term ${quoted(stray)}${didYouMean(stray, known)}`
      : 'it names two events; give each its own slashes';
    throw badEvent(text, cause);
  }
  return { name: names[0], fields: terms.filter((term) => !isCommonTerm(term) && nameIn(term).length === 0) };
}

/** Undefined when the terms name an event that this PMU does not have. */
function eventOnPmu(pmu: Pmu, terms: readonly Term[], text: string, hybrid: boolean): PerfEvent | undefined {
  const { name, fields } = splitTerms(pmu, terms, text);
  const encode = (base: readonly Term[]): PerfEvent =>
    eventOf(text, [pmuEncoding(pmu, encodeTerms(pmu, [...base, ...fields], text), hybrid)]);
  if (name === undefined) return encode([]);

  const alias = pmu.alias(name);
  if (alias) {
    // With other bits set it is no longer the event that the kernel named.
    const kernelName = fields.length === 0 ? alias.name : undefined;
    return { ...encode(parseTerms(alias.terms, text)), kernelName, scale: alias.scale, unit: alias.unit };
  }
  const code = parseRawCode(name);
  if (code !== undefined) return encode([{ name: 'config', value: String(code) }]);

  const generic = pmu.isCore ? findGenericEvent(name) : undefined;
  if (!generic || generic.kind === 'software') return undefined;
  checkOnlyCommonTerms(fields, text);
  return eventOf(text, [coreEncoding(pmu, EVENT_TYPE[generic.kind], generic.config, hybrid)]);
}

/** One event that adds up `pmu/terms/` over those of the PMUs that have it. */
export function eventOnPmus(
  pmus: readonly Pmu[],
  terms: readonly Term[],
  text: string,
  hybrid: boolean,
): PerfEvent {
  const events = pmus.flatMap((pmu) => eventOnPmu(pmu, terms, text, hybrid) ?? []);
  const [first] = events;
  if (!first) {
    const name = pmus.map((pmu) => splitTerms(pmu, terms, text).name).at(0) ?? '';
    const known = pmus.flatMap((pmu) => [...pmu.aliasNames, ...termNamesOf(pmu)]);
    const remedy = didYouMean(name, known) || '; "hwc-exporter list" shows the events of this host';
    const families = [...new Set(pmus.map(familyOf))].join(', ');
    throw absentEvent(text, `there is no ${quoted(name)} on ${families}${remedy}`);
  }
  const measure = ({ scale, unit, encodings }: PerfEvent): string => `${scale} ${unit} ${encodings[0]?.kind}`;
  const odd = events.find((event) => measure(event) !== measure(first));
  if (odd) {
    const both = [first, odd].map((event) => event.encodings[0]?.pmu).join(' and ');
    throw badEvent(text, `the counts of ${both} cannot be added up; name one PMU, as in pmu/event/`);
  }
  return { ...first, encodings: events.flatMap((event) => event.encodings) };
}
