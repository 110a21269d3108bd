import type { PerfEvent } from '../events/event.js';
import { findGenericEvent } from '../events/generic.js';
import { canonicalName } from '../events/identity.js';
import type { MetricDescription } from './plan.js';

const LONGEST_NAME = 100;

const BASE_UNITS = ['seconds', 'bytes', 'joules', 'hertz', 'ratio'];

// The words that `promtool check metrics` rejects anywhere in a name.
const TYPE = 'counter|gauge|histogram|summary|untyped';
const ABBREVIATION = 's|ms|us|ns|sec|b|kb|mb|gb|tb|pb|m|h|d';
const PREFIX =
  'pico|nano|micro|milli|centi|deci|deca|hecto|kilo|kibi|mega|mibi|mebi|giga|gibi|tera|tebi|peta|pebi';
const BASE = 'amperes|bytes|celsius|grams|joules|kelvin|meters|metres|seconds|volts';
const DERIVED =
  'minutes|hours|days|weeks|kelvins|fahrenheit|rankine|inches|yards|miles|bits|calories|pounds|ounces';
const LINTED_WORD = new RegExp(`^(${TYPE}|${ABBREVIATION}|(${PREFIX})(${BASE})|(${PREFIX})?(${DERIVED}))$`);

/** Endings that would pass a gauge off as part of a metric of another type. */
const RESERVED_ENDING = /(^|_)(total|count|sum|bucket|created|info)$/;

function wordsOf(text: string): string[] {
  const spelled = text
    .slice(0, LONGEST_NAME)
    .normalize('NFKD')
    .replace(/\p{Mark}/gu, '')
    .replaceAll('%', ' percent ')
    .replace(/\/s(ec)?\b/g, ' per second')
    // Splits L3Miss and BrMiss, and leaves uOps and L1D whole.
    .replace(/(?<=[A-Za-z][a-z\d])(?=[A-Z][a-z])/g, ' ');
  return spelled.toLowerCase().match(/[a-z\d]+/g) ?? [];
}

/** A word that the linter rejects is joined to its neighbour, which keeps it readable: `I(M)` gives `im`. */
function withoutLintedWords(words: readonly string[]): readonly string[] {
  const linted = words.findIndex((word) => LINTED_WORD.test(word));
  if (linted < 0) return words;
  if (words.length === 1) return [`${words[0]}value`];
  const first = Math.max(linted - 1, 0);
  return withoutLintedWords(words.toSpliced(first, 2, words.slice(first, first + 2).join('')));
}

/** Any text as a part of a metric's name; '' if it has no letter or digit. */
export function snakeCase(text: string): string {
  return withoutLintedWords(wordsOf(text)).join('_');
}

export function gaugeName(name: string): string {
  return RESERVED_ENDING.test(name) ? `${name}_value` : name;
}

/** The name has its unit once, and no `_total`, which the outputs add. */
export function counterName(name: string, unit: string): string {
  const stem = name.replace(/(_total)+$/, '');
  return unit === '' || unitOf(stem) === unit ? stem : `${stem}_${unit}`;
}

function unitOf(name: string): string {
  return BASE_UNITS.find((unit) => `_${name}`.endsWith(`_${unit}`)) ?? '';
}

/** Hands out each name once. A repeat is numbered from 2, ahead of its unit. */
export class NameRegistry {
  // The outputs add these beside the plan's metrics.
  private readonly taken = new Set([
    'coverage_ratio',
    'cpu_wait_by_seconds',
    'cpu_wait_duration_seconds',
    'info',
  ]);
  private readonly repeats = new Map<string, number>();

  describe(wanted: string, help: string): MetricDescription {
    const unit = unitOf(wanted);
    const ending = unit === '' || unit === wanted ? '' : `_${unit}`;
    let name = wanted;
    while (this.taken.has(name)) {
      const repeat = (this.repeats.get(wanted) ?? 1) + 1;
      this.repeats.set(wanted, repeat);
      name = `${wanted.slice(0, wanted.length - ending.length)}_${repeat}${ending}`;
    }
    this.taken.add(name);
    return { name, help, unit: unitOf(name) };
  }
}

/** A word for each modifier that changes what is counted, so that `cycles:u` is never taken for `cycles`. */
function modifierWords({ encodings: [first], modesChosen }: PerfEvent): string[] {
  if (first === undefined) return [];
  const { attributes } = first;
  const words = {
    u: modesChosen && !attributes.excludeUser,
    k: modesChosen && !attributes.excludeKernel,
    hv: modesChosen && !attributes.excludeHypervisor,
    nonidle: attributes.excludeIdle,
    guest: attributes.excludeHost,
    host: attributes.excludeGuest,
    precise: attributes.preciseIp > 0,
    pinned: attributes.pinned,
    exclusive: attributes.exclusive,
  };
  return Object.entries(words).flatMap(([word, applies]) => (applies ? word : []));
}

/** The PMU that the user named, which tells `cpu_core/cycles/` from `cpu_atom/cycles/`. */
function pmuNamed({ name, kernelName }: PerfEvent): string {
  const head = /^([^/:]+)\//.exec(name)?.[1] ?? '';
  return head === 'software' || head === kernelName || findGenericEvent(head) ? '' : head;
}

/** The metric name that the kernel's name for the event gives; undefined for a bare code. */
export function kernelMetricName(event: PerfEvent): string | undefined {
  const name = canonicalName(event);
  return name && snakeCase([pmuNamed(event), name, ...modifierWords(event)].join(' '));
}

/** Names a bare code that has no alias either: `r1a8`, `cpu_event_0x3c`. */
export function spelledMetricName(event: PerfEvent): string {
  return snakeCase([event.name.replace(/[:/][A-Za-z]*$/, ''), ...modifierWords(event)].join(' '));
}
