import { definitionOf } from '../series/scopes/index.js';
import { groupBy } from '../support/group-by.js';
import { percent } from '../support/percent.js';
import {
  type Activity,
  amountOf,
  type CacheUser,
  type Holder,
  QUANTITIES,
  type Quantity,
  type Reason,
} from './activity.js';
import { figure, listed } from './figures.js';
import { type Culprit, type Diagnosis, type Finding, KINDS, type Kind, type Unknown } from './finding.js';
import { LEAST_CULPRIT_SHARE, LEAST_SECONDS, LEAST_SHARE, MOST_CULPRITS, RULES, type Rule } from './rules.js';
import { type Inputs, inputsOf, SIGNALS, type Signals, signalsOf } from './signals.js';
import { NEXT_COMMANDS, SENTENCES } from './wording.js';

/** Those with a large enough part of `whole`, or of their sum if that is more. */
function ranked<Each extends Holder | CacheUser>(
  parties: readonly Each[],
  weightOf: (party: Each) => number,
  whole: number,
  roleOf: (party: Each) => Pick<Culprit, 'isSuspect' | 'isSelf'>,
): Culprit[] {
  const sum = parties.reduce((total, party) => total + weightOf(party), 0);
  return parties
    .map((party): Culprit => {
      const { comm, pid, cgroup, pod } = party;
      return { comm, pid, cgroup, pod, share: weightOf(party) / Math.max(whole, sum), ...roleOf(party) };
    })
    .filter(({ share }) => share >= LEAST_CULPRIT_SHARE)
    .sort((a, b) => b.share - a.share)
    .slice(0, MOST_CULPRITS);
}

/** `seconds` is the time that the finding stands for. */
function culpritsOf(kind: Kind, activity: Activity, seconds: number): Culprit[] {
  if (kind === 'cpu_contention') {
    return ranked(
      activity.holders ?? [],
      (holder) => holder.seconds,
      seconds,
      ({ isSuspect = false, isSelf = false }) => ({ isSuspect, isSelf }),
    );
  }
  if (kind !== 'memory_bound') return [];
  // A suspect's share is of all misses in that cache, so a quiet neighbour of a busy target is not named.
  const users = activity.cacheUsers ?? [];
  const all = users.reduce((sum, { misses }) => sum + misses, amountOf(activity, 'cacheMisses') || 0);
  return ranked(
    users,
    ({ misses }) => misses,
    all,
    () => ({ isSuspect: true, isSelf: false }),
  );
}

/** A CPU with nothing to do is not held up, and a quota belongs to a cgroup. */
const NOT_OF_CPUS: readonly Kind[] = ['asleep', 'major_faults', 'cpu_throttled'];

const MIXED_WAIT: Unknown = {
  kinds: ['cpu_contention'],
  what: KINDS.cpu_contention.topic,
  cause: 'the wait of several threads under a quota cannot be told from their wait for a CPU',
  remedy: 'use the bpf engine',
};

function missingFor({ when }: Rule, inputs: Inputs): Quantity | undefined {
  const needs: Quantity[] = [...when.flatMap(([name]) => SIGNALS[name].needs), 'cpuSeconds'];
  return needs.find((quantity) => Number.isNaN(inputs[quantity]));
}

function apply(rule: Rule, activity: Activity, values: Signals & Inputs): Finding | undefined {
  const { kind, when, isEstimate = false } = rule;
  const holds = when.every(([name, side, limit]) =>
    side === 'under' ? values[name] < limit : values[name] >= limit,
  );
  const seconds = rule.seconds(values);
  const share = Math.min(1, seconds / values.total);
  if (!(holds && share >= LEAST_SHARE && seconds >= LEAST_SECONDS)) return undefined;
  const shown = [...when.map(([name]) => name), ...rule.evidence].filter(
    (name) => !Number.isNaN(values[name]),
  );
  const culprits = culpritsOf(kind, activity, seconds);
  return {
    kind,
    title: KINDS[kind].title,
    share,
    isEstimate,
    sentence: SENTENCES[kind](`${isEstimate ? 'about ' : ''}${percent(share)} of its time`, culprits),
    evidence: shown
      .map((name) => `${figure(values[name], SIGNALS[name].unit)} ${SIGNALS[name].label}`)
      .join('; '),
    figures: Object.fromEntries(shown.map((name) => [name, values[name]])),
    culprits,
    next: NEXT_COMMANDS[kind](activity, culprits),
  };
}

function byCause(gaps: readonly (Reason & { kind: Kind })[]): Unknown[] {
  return Array.from(
    groupBy(gaps, ({ cause }) => cause),
    ([cause, same]) => {
      const kinds = same.map(({ kind }) => kind);
      return {
        kinds,
        what: listed(kinds.map((kind) => KINDS[kind].topic)),
        cause,
        remedy: same[0]?.remedy ?? '',
      };
    },
  );
}

/** Applies the rules to what one target did. */
export function diagnose(activity: Activity): Diagnosis {
  const inputs = inputsOf(activity);
  const values = { ...inputs, ...signalsOf(inputs) };
  const isOfCpus = definitionOf(activity.subject.scope).counts === 'cpus';
  const found: { rule: Rule; finding: Finding }[] = [];
  const gaps: (Reason & { kind: Kind })[] = [];
  for (const [kind, rules] of groupBy(RULES, (rule) => rule.kind)) {
    if (isOfCpus && NOT_OF_CPUS.includes(kind)) continue;
    const missing = rules.map((rule) => missingFor(rule, inputs));
    const rule = rules[missing.indexOf(undefined)];
    const finding = rule && apply(rule, activity, values);
    if (rule && finding) found.push({ rule, finding });
    // A kind's last rule needs the least, so its gap is the one to report.
    const lacked = rule ? undefined : missing.at(-1);
    if (lacked) {
      const reason = activity.reasons?.[lacked] ?? {
        cause: `${QUANTITIES[lacked]} is not known`,
        remedy: '',
      };
      gaps.push({ kind, ...reason });
    }
  }
  const kinds = new Set(found.map(({ rule }) => rule.kind));
  const findings = found
    .filter(({ rule }) => !rule.unless?.some((kind) => kinds.has(kind)))
    .map(({ finding }) => finding)
    .sort((a, b) => b.share - a.share);
  const isWaitMixed = inputs.isQueuedPartial && kinds.has('cpu_throttled');
  return { findings, unknown: [...(isWaitMixed ? [MIXED_WAIT] : []), ...byCause(gaps)] };
}
