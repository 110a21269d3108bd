// The CPUs, in the richest form that fits: a bar for each, or else a cell for each, beside the host's history.
import { groupBy } from '../../support/group-by.js';
import { percent } from '../../support/percent.js';
import { bar, block, chart, levelOf } from './charts.js';
import type { CpuShare, HostUsage } from './cpu-usage.js';
import { type Line, rule, spaces, widthOfLine } from './line.js';
import type { Size } from './state.js';

const NARROWEST_BAR = 6;
const PERCENT_WIDTH = 5;
const GAP = 2;
const CELLS_IN_A_GROUP = 8;
/** The history takes the first of these shares of the width that leaves the CPUs room. */
const HISTORY_SHARES = [0.5, 0.3, 0];

function chunks<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) =>
    items.slice(at * size, (at + 1) * size),
  );
}

function meter(label: string, share: number, width: number): Line {
  return [
    { text: `${label} `, style: 'faint' },
    ...bar(share, width - label.length - 1 - PERCENT_WIDTH),
    { text: percent(share).padStart(PERCENT_WIDTH) + spaces(GAP) },
  ];
}

/** CPUs go down each column, and then to the next. */
function bars(cpus: readonly CpuShare[], { width, height }: Size): Line[] | undefined {
  const idWidth = `${Math.max(...cpus.map(({ id }) => id))}`.length;
  const columnCount = Math.ceil(cpus.length / height);
  const meterWidth = Math.floor((width + GAP) / columnCount) - GAP;
  if (meterWidth < idWidth + 1 + NARROWEST_BAR + PERCENT_WIDTH) return undefined;
  const all = cpus.map(({ id, busy }) => meter(`${id}`.padStart(idWidth), busy, meterWidth));
  const columns = chunks(all, Math.ceil(cpus.length / columnCount));
  return (columns[0] ?? []).map((_, line) => columns.flatMap((column) => column[line] ?? []));
}

/** Each socket starts a line, and each line starts with the number of its first CPU. */
function cells(cpus: readonly CpuShare[], { width, height }: Size, cpusInCell: number): Line[] | undefined {
  const sockets = [...groupBy(cpus, ({ socket }) => `${socket}`).values()];
  // A virtual machine may make a socket of every CPU.
  const parts = sockets.length <= height ? sockets : [cpus];
  const idWidth = `${Math.max(...cpus.map(({ id }) => id))}`.length;
  const labelWidth = idWidth + (parts.length > 1 ? `S${cpus.at(-1)?.socket} `.length : 0);
  const mostGroups = Math.floor((width - labelWidth - PERCENT_WIDTH) / (CELLS_IN_A_GROUP + 1));
  if (mostGroups < 1) return undefined;
  const lines = parts.flatMap((part) => {
    const groups = chunks(chunks(part, cpusInCell), CELLS_IN_A_GROUP);
    const evenShare = Math.ceil(groups.length / Math.ceil(groups.length / mostGroups));
    return chunks(groups, evenShare).map((ofLine, at): Line => {
      const members = ofLine.flat(2);
      const socket = parts.length > 1 && at === 0 ? `S${members[0]?.socket}` : '';
      const mean = members.reduce((sum, { busy }) => sum + busy, 0) / members.length;
      const blocks = ofLine.flatMap((group) => [
        { text: ' ' },
        ...group.map((cell) => block(Math.max(...cell.map(({ busy }) => busy)))),
      ]);
      return [
        { text: socket, style: 'title' },
        { text: `${members[0]?.id}`.padStart(labelWidth - socket.length), style: 'faint' },
        ...blocks,
        { text: percent(mean).padStart(evenShare * (CELLS_IN_A_GROUP + 1) - blocks.length + PERCENT_WIDTH) },
      ];
    });
  });
  return lines.length <= height ? lines : undefined;
}

interface Arrangement {
  readonly lines: Line[];
  readonly historyWidth: number;
  readonly cpusInCell: number;
}

function arrange(cpus: readonly CpuShare[], { width, height }: Size): Arrangement | undefined {
  // Zero stands for bars.
  for (let cpusInCell = 0; cpusInCell <= cpus.length; cpusInCell = cpusInCell * 2 || 1) {
    for (const share of HISTORY_SHARES) {
      const historyWidth = Math.floor(width * share);
      const room = { width: width - historyWidth - (historyWidth && GAP), height };
      const lines = cpusInCell === 0 ? bars(cpus, room) : cells(cpus, room, cpusInCell);
      if (lines) return { lines, historyWidth, cpusInCell };
    }
  }
  return undefined;
}

/** A title, and at most a sixth of the screen below it. `remarks` are for the title's end, the longest first. */
export function meters(usage: HostUsage, remarks: readonly string[], size: Size): Line[] {
  const { cpus, user, system, history } = usage;
  const most = Math.floor(size.height / 6);
  const arrangement = most > 1 && cpus.length > 0 && arrange(cpus, { width: size.width - 2, height: most });
  if (!arrangement) return [];
  const { lines, historyWidth, cpusInCell } = arrangement;
  const height = historyWidth > 0 ? Math.max(lines.length, Math.floor(size.height / 10)) : lines.length;
  const graph = chart(history, { width: historyWidth, height, top: 1, styleOf: levelOf });
  const modeBar = (name: string, share: number): Line =>
    meter(name.padEnd('kernel'.length), share, widthOfLine(lines[0] ?? []) - GAP);
  // With few CPUs there are lines to spare, in which the host's time is split by mode.
  const modeBars = [modeBar('user', user), modeBar('kernel', system)];
  const beside =
    cpusInCell === 0 && height > lines.length + modeBars.length
      ? [...lines, ...Array<Line>(height - lines.length - modeBars.length).fill([]), ...modeBars]
      : lines;
  const count = `${cpus.length} CPU${cpus.length > 1 ? 's' : ''} `;
  const busy = percent(user + system);
  const modes = `  user ${percent(user)}  kernel ${percent(system)}`;
  const note = cpusInCell > 1 ? `  a cell is the busiest of ${cpusInCell}` : '';
  const room = size.width - (count + busy + modes + note).length - 8;
  const title: Line = [
    { text: count, style: 'title' },
    { text: busy, style: levelOf(user + system || 0) },
    { text: modes + note, style: 'faint' },
  ];
  return [
    rule(title, remarks.find(({ length }) => length <= room) ?? '', size.width),
    ...graph.map((line, at) => [
      { text: ' ' },
      ...line,
      { text: spaces(historyWidth && GAP) },
      ...(beside[at] ?? []),
    ]),
  ];
}
