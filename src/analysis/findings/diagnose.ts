import { groupBy } from '../../support/group-by.js';
import { percent } from '../../support/percent.js';
import { madeOf } from '../hierarchy.js';
import { LEAST_NEIGHBOUR_SHARE, MOST_NEIGHBOURS, type Neighbour } from '../neighbours.js';
import type { Reason } from '../window.js';
import { amountOf, type Evidence, INPUTS, type Input } from './evidence.js';
import { figure, listed } from './figures.js';
import { type Culprit, type Diagnosis, type Finding, KINDS, type Kind, type Unknown } from './finding.js';
import { nextCommand } from './next-commands.js';
import { LEAST_SECONDS, LEAST_SHARE, RULES, type Rule } from './rules.js';
import { type Inputs, inputsOf, SIGNALS, type Signals, signalsOf } from './signals.js';
import { aboutSleep, SENTENCES } from './wording.js';

/** Those with a large enough part of `whole`, or of their sum and `beside` if that is more. */
function ranked(neighbours: readonly Neighbour[] = [], whole: number, beside = 0): Culprit[] {
  const sum = neighbours.reduce((total, { amount }) => total + amount, beside);
  return neighbours
    .map(({ comm, pid, cgroup, pod, hasEnded, amount, isSuspect = false, isSelf = false }): Culprit => {
      return { comm, pid, cgroup, pod, hasEnded, share: amount / Math.max(whole, sum), isSuspect, isSelf };
    })
    .filter(({ share }) => share >= LEAST_NEIGHBOUR_SHARE)
    .sort((a, b) => b.share - a.share)
    .slice(0, MOST_NEIGHBOURS);
}

/** `seconds` is the time that the finding stands for. */
function culpritsOf(kind: Kind, evidence: Evidence, seconds: number): Culprit[] {
  if (kind === 'cpu_contention') return ranked(evidence.holders, seconds);
  // A suspect's share is of all misses in that cache, so a quiet neighbour of a busy target is not named.
  return kind === 'memory_bound'
    ? ranked(evidence.cacheUsers, 0, amountOf(evidence, 'cacheMisses') || 0)
    : [];
}

/** A CPU with nothing to do is not held up, a quota belongs to a cgroup, and some kernel threads always sleep uninterruptibly. */
const NOT_OF_CPUS: readonly Kind[] = [
  'asleep',
  'major_faults',
  'cpu_throttled',
  'kernel_wait',
  'lock_contention',
  'socket_wait',
  'cpu_bound',
];

const PLACES = {
  io_wait: 'io',
  memory_pressure: 'memory',
  kernel_wait: 'kernel',
  lock_contention: 'lock',
  socket_wait: 'socket',
  asleep: 'sleep',
} as const;
const hasPlace = (kind: Kind): kind is keyof typeof PLACES => kind in PLACES;

/** A service that waits for work is healthy. A command is meant to end, and some sleep is a choice or a fault. */
function isSleepTelling({ subject, blocked, details }: Evidence): boolean {
  const place = blocked?.places.sleep;
  // An idle service often has a thread that ticks, and that is then the only one at work.
  const isOnTimer = place?.kind === 'timer' && place.threads * 2 > (details?.threads?.length ?? 0);
  return (
    subject.command !== undefined ||
    place?.mutex !== undefined ||
    isOnTimer ||
    ['child', 'socket', 'file-lock', 'stopped'].includes(`${place?.kind}`)
  );
}

const MIXED_WAIT: Unknown = {
  kinds: ['cpu_contention'],
  what: KINDS.cpu_contention.topic,
  cause: 'the wait of several threads under a quota cannot be told from their wait for a CPU',
  remedy: 'use the bpf engine',
};

function missingFor({ when }: Rule, inputs: Inputs): Input | undefined {
  const needs: Input[] = [...when.flatMap(([name]) => SIGNALS[name].needs), 'cpuSeconds'];
  return needs.find((quantity) => Number.isNaN(inputs[quantity]));
}

function apply(rule: Rule, evidence: Evidence, values: Signals & Inputs): Finding | undefined {
  const { kind, when } = rule;
  const { blocked } = evidence;
  const isSampled = ['io_wait', 'memory_pressure', 'kernel_wait'].includes(kind) && blocked?.areStallsSampled;
  const isEstimate = Boolean(
    rule.isEstimate || isSampled || (kind === 'memory_pressure' && blocked?.isThrashing),
  );
  const holds = when.every(([name, side, limit]) =>
    side === 'under' ? values[name] < limit : values[name] >= limit,
  );
  const seconds = rule.seconds(values);
  const share = Math.min(1, seconds / values.total);
  if (!(holds && share >= LEAST_SHARE && seconds >= LEAST_SECONDS)) return undefined;
  const shown = [...when.map(([name]) => name), ...rule.evidence].filter(
    (name) => !Number.isNaN(values[name]),
  );
  const culprits = culpritsOf(kind, evidence, seconds);
  return {
    kind,
    title: KINDS[kind].title,
    share,
    isEstimate,
    sentence: SENTENCES[kind](
      `${isEstimate ? 'about ' : ''}${percent(share)} of its time`,
      evidence,
      culprits,
    ),
    evidence: shown
      .map((name) => `${figure(values[name], SIGNALS[name].unit)} ${SIGNALS[name].label}`)
      .join('; '),
    figures: Object.fromEntries(shown.map((name) => [name, values[name]])),
    culprits,
    ...nextCommand(kind, evidence, culprits),
    where: hasPlace(kind) ? blocked?.places[PLACES[kind]] : undefined,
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

/** Calm is claimed only where the commonest cause of slowness could have been seen. */
function calmOf(unknown: readonly Unknown[]): string {
  const wait = unknown.find(({ kinds }) => kinds.includes('cpu_contention'));
  return wait ? `Whether it waits for a CPU is not known, because ${wait.cause}.` : 'Nothing stands out.';
}

/** Applies the rules to what one target did. */
export function diagnose(evidence: Evidence): Diagnosis {
  const inputs = inputsOf(evidence);
  const values = { ...inputs, ...signalsOf(inputs) };
  const isOfCpus = madeOf(evidence.subject.scope) === 'cpus';
  const found: { rule: Rule; finding: Finding }[] = [];
  const gaps: (Reason & { kind: Kind })[] = [];
  for (const [kind, rules] of groupBy(RULES, (rule) => rule.kind)) {
    if (isOfCpus && NOT_OF_CPUS.includes(kind)) continue;
    if (kind === 'asleep' && evidence.isSpanRounded) continue;
    const missing = rules.map((rule) => missingFor(rule, inputs));
    const rule = rules[missing.indexOf(undefined)];
    const finding = rule && apply(rule, evidence, values);
    if (rule && finding) found.push({ rule, finding });
    // A kind's last rule needs the least, so its gap is the one to report.
    const lacked = rule ? undefined : missing.at(-1);
    if (lacked) {
      const reason = evidence.reasons?.[lacked] ?? {
        cause: `${INPUTS[lacked]} is not known`,
        remedy: '',
      };
      gaps.push({ kind, ...reason });
    }
  }
  const kinds = new Set(found.map(({ rule }) => rule.kind));
  const all = found
    .filter(({ rule }) => !rule.unless?.some((kind) => kinds.has(kind)))
    .map(({ finding }) => finding);
  const asleep = all.find(({ kind }) => kind === 'asleep');
  const isTelling = isSleepTelling(evidence);
  const findings = [
    ...all.filter((finding) => finding !== asleep).sort((a, b) => b.share - a.share),
    ...(asleep && isTelling ? [asleep] : []),
  ];
  const sleep =
    asleep && !isTelling ? aboutSleep(`${percent(asleep.share)} of its time`, evidence) : undefined;
  const isWaitMixed = inputs.isQueuedPartial && kinds.has('cpu_throttled');
  const unknown = [...(isWaitMixed ? [MIXED_WAIT] : []), ...byCause(gaps)];
  return { findings, unknown, calm: calmOf(unknown), sleep };
}
