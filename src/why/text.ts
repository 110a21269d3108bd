import type { Culprit, Finding, Kind, Unknown } from '../analysis/findings/finding.js';
import { placeInWords } from '../analysis/findings/wording.js';
import { nameOf } from '../analysis/names.js';
import { percent } from '../support/percent.js';
import { printable } from '../support/printable.js';
import { type Answer, clockTime, type Verdict } from './answer.js';

export interface Look {
  readonly columns: number;
  readonly isStyled: boolean;
}

const INDENT = ' '.repeat(7);

function wrapped(text: string, first: string, rest: string, { columns }: Look): string {
  const lines = [first];
  for (const [at, word] of text.split(' ').entries()) {
    const line = lines.pop() ?? '';
    if (at === 0) lines.push(line + word);
    else lines.push(...(line.length + 1 + word.length > columns ? [line, rest + word] : [`${line} ${word}`]));
  }
  return lines.join('\n');
}

const bold = (text: string, { isStyled }: Look): string => (isStyled ? `\x1b[1m${text}\x1b[0m` : text);
const dim = (text: string, { isStyled }: Look): string => (isStyled ? `\x1b[2m${text}\x1b[0m` : text);

function culpritLine(culprit: Culprit): string {
  const { pid, comm, cgroup, pod, share, isSuspect, isSelf } = culprit;
  // The cgroup that its processes share may hold others too, so it is no name for them.
  if (isSelf && (pid ?? comm) === undefined)
    return `${INDENT}${percent(share).padStart(5)}  its own processes${isSuspect ? ', a suspect' : ''}`;
  const home =
    (pid ?? comm) === undefined || (!pod && (cgroup ?? '/') === '/') ? '' : ` in ${nameOf({ cgroup, pod })}`;
  const role = `${isSelf ? ', itself' : ''}${isSuspect ? ', a suspect' : ''}`;
  return `${INDENT}${percent(share).padStart(5)}  ${nameOf(culprit)}${home}${role}`;
}

function findingText(
  { share, isEstimate, sentence, evidence, culprits, next, lacking }: Finding,
  look: Look,
): string {
  const size = `${`${isEstimate ? '~' : ''}${percent(share)}`.padStart(5)}  `;
  return [
    bold(wrapped(sentence, size, INDENT, look), look),
    ...culprits.map(culpritLine),
    wrapped(`Evidence: ${evidence}.`, INDENT, INDENT, look),
    // A command is not wrapped, so that it can be pasted.
    `${INDENT}Next: ${next}`,
    ...(lacking ? [dim(`${INDENT}${lacking} would go further, and is not installed.`, look)] : []),
  ].join('\n');
}

const WORDS = {
  running: 'running',
  queued: 'waiting for a CPU',
  throttled: 'throttled',
  io: 'waiting for storage',
  memory: 'waiting for memory',
  kernel: 'blocked in the kernel',
  lock: 'waiting for a lock',
  socket: 'waiting for a peer',
  asleep: 'asleep',
};

/** A host's waiting tasks are no share of its CPUs, so they are given by number. */
function heading(
  { name, cores, cpus, threadsAtWork, threadTime }: Verdict,
  span: string,
  look: Look,
): string {
  const parts = Object.entries(WORDS).flatMap(([key, word]) => {
    const share = threadTime[key as keyof typeof WORDS];
    if (cpus === undefined) return key === 'running' || share >= 0.005 ? `${percent(share)} ${word}` : [];
    const tasks = share * threadsAtWork;
    return tasks >= 0.05 && key !== 'running' && key !== 'asleep' ? `${tasks.toFixed(1)} tasks ${word}` : [];
  });
  const used = `${cores.toFixed(cores < 1 ? 2 : 1)}${cpus === undefined ? '' : ` of ${cpus}`} cores`;
  return wrapped(`${name}${span}: ${[used, parts.join(', ')].filter(Boolean).join('; ')}`, '', '  ', look);
}

const MOST_POOLS = 6;
const MOST_ASLEEP = 0.98;
const COLUMNS = {
  running: 'RUN',
  waiting: 'QUEUE',
  stalled: 'STALL',
  lock: 'LOCK',
  socket: 'PEER',
  asleep: 'SLEEP',
};
const NAME_WIDTH = 22;

/** A single thread's line would repeat the heading. */
function threadTable(
  { pools = [], idle = 0 }: Partial<NonNullable<Answer['threads']>>,
  look: Look,
): string[] {
  if (pools.length === 0 || idle + pools.reduce((sum, { threads }) => sum + threads, 0) < 2) return [];
  const line = (name: string, cells: readonly string[], rest: string): string =>
    `${name.padEnd(NAME_WIDTH)}${cells.map((cell) => cell.padStart(6)).join('')}  ${rest}`
      .slice(0, look.columns)
      .trimEnd();
  const shown = pools.filter(({ time }, at) => at === 0 || time.asleep < MOST_ASLEEP).slice(0, MOST_POOLS);
  const rows = shown.map(({ name, threads, time, mostly }) =>
    line(
      `${printable(name)}${threads > 1 ? ` x${threads}` : ''}`,
      Object.keys(COLUMNS)
        .map((key) => time[key as keyof typeof COLUMNS])
        .map((share) => (share < 0.005 ? '-' : percent(share))),
      mostly && time.running + time.waiting < 0.95 ? placeInWords(mostly) : '',
    ),
  );
  const others = pools.filter((pool) => !shown.includes(pool)).reduce((sum, { threads }) => sum + threads, 0);
  const rest = [others > 0 && `${others} more that did less`, idle > 0 && `${idle} idle throughout`]
    .filter(Boolean)
    .join(', and ');
  return [
    [
      dim(line('THREADS', Object.values(COLUMNS), 'MOSTLY IN'), look),
      ...rows,
      ...(rest ? [dim(rest, look)] : []),
    ].join('\n'),
  ];
}

const OF_PMU: readonly Kind[] = ['memory_bound', 'frontend_bound', 'branch_mispredicts', 'low_ipc'];

/** In one line. Each cause is cut to its first clause, and the JSON has the rest. */
function unknownText(unknown: readonly Unknown[], look: Look): string {
  const parts = unknown.map(({ kinds, what, cause }) => {
    const isPmu = OF_PMU.every((kind) => kinds.includes(kind)) && !kinds.includes('cpu_contention');
    return `${isPmu && kinds.length <= OF_PMU.length + 1 ? 'hardware counters' : what} (${cause.replace(/[,;].*/, '')})`;
  });
  const remedies = unknown.some(({ remedy }) => remedy) ? ' --json has remedies.' : '';
  return dim(wrapped(printable(`Not examined: ${parts.join('; ')}.${remedies}`), '', '  ', look), look);
}

function spanOf({ subject, window, seconds, hasEnded, hostname }: Answer): string {
  const times =
    window && hostname !== undefined
      ? ` from ${clockTime(window.startMs)} to ${clockTime(window.endMs)}`
      : '';
  return `, over ${seconds.toFixed(1)} s${times}${hasEnded && !subject.command ? ' until it ended' : ''}`;
}

export function asText(answer: Answer, look: Look): string {
  const { verdicts, calm, unknown, notes = [] } = answer;
  const span = spanOf(answer);
  const blocks = verdicts.flatMap((verdict, at) => [
    heading(verdict, at === 0 ? span : '', look),
    ...verdict.findings.map((finding) => findingText(finding, look)),
  ]);
  if (calm) blocks.push(bold(wrapped(printable(calm), '', '  ', look), look));
  blocks.push(...threadTable(answer.threads ?? {}, look));
  if (notes.length > 0) blocks.push(notes.map((note) => wrapped(printable(note), '', '  ', look)).join('\n'));
  if (unknown.length > 0) blocks.push(unknownText(unknown, look));
  return `${blocks.join('\n\n')}\n`;
}
