import type { Pmu } from '../host/pmus.js';
import { quoted } from '../support/printable.js';
import { didYouMean } from '../support/suggest.js';
import { badEvent } from './errors.js';
import type { PerfEvent } from './event.js';
import { CONFIG_FIELDS, type Configs, largestValue, parseFormat, spreadBits } from './formats.js';
import type { EventSyntax, Term } from './syntax.js';

// Terms that any event takes and no PMU sees. The last two are for sampling, and change no count.
const COMMON_TERMS = ['name', 'percore', 'period', 'freq'];

export function isCommonTerm({ name }: Term): boolean {
  return COMMON_TERMS.includes(name);
}

export function termNamesOf(pmu: Pmu): string[] {
  return [...pmu.formatNames, ...CONFIG_FIELDS, ...COMMON_TERMS];
}

function numberOf({ name, value = '1' }: Term, text: string): bigint {
  if (value === '?') throw badEvent(text, `it needs a value for ${quoted(name)}; add ${name}=N to its terms`);
  if (/^(\d+|0x[\da-f]+)$/i.test(value)) return BigInt(value);
  throw badEvent(text, `${quoted(value)} is no value for ${quoted(name)}; write a number such as 60 or 0x3c`);
}

/** Applies `name=` and `percore`. */
export function withCommonTerms(event: PerfEvent, { terms = [], text }: EventSyntax): PerfEvent {
  let { label, percore } = event;
  for (const term of terms.filter(isCommonTerm)) {
    if (term.name === 'name') {
      if (term.value === undefined) throw badEvent(text, 'the term "name" needs a value, as in name=loads');
      label = term.value;
      continue;
    }
    const value = numberOf(term, text);
    if (term.name !== 'percore') continue;
    if (value > 1n) throw badEvent(text, 'the term "percore" is 0 or 1');
    percore = value === 1n;
  }
  return { ...event, name: label ?? event.name, label, percore };
}

/** This is for an event whose name alone selects what is counted. */
export function checkOnlyCommonTerms(terms: readonly Term[], text: string): void {
  const other = terms.find((term) => !isCommonTerm(term));
  if (!other) return;
  const remedy = didYouMean(other.name, COMMON_TERMS) || `; it takes ${COMMON_TERMS.join(', ')}`;
  throw badEvent(text, `this event has no term ${quoted(other.name)}${remedy}`);
}

/** Of two terms with one name the later wins, so that the user's override an alias's. */
export function encodeTerms(pmu: Pmu, terms: readonly Term[], text: string): Configs {
  const configs = { config: 0n, config1: 0n, config2: 0n, config3: 0n };
  for (const term of new Map(terms.map((each) => [each.name, each])).values()) {
    if (isCommonTerm(term)) continue;
    // `config` and its siblings are terms of every PMU, and fill their whole field.
    const format = parseFormat(pmu.format(term.name) ?? `${term.name}:0-63`);
    if (!format) {
      const names = termNamesOf(pmu);
      const remedy = didYouMean(term.name, names) || `; it takes ${names.join(', ')}`;
      throw badEvent(text, `the PMU ${pmu.name} has no term ${quoted(term.name)}${remedy}`);
    }
    const [value, largest] = [numberOf(term, text), largestValue(format)];
    if (value > largest) {
      throw badEvent(
        text,
        `the term ${quoted(term.name)} of ${pmu.name} is at most 0x${largest.toString(16)}`,
      );
    }
    configs[format.field] |= spreadBits(value, format);
  }
  return configs;
}
