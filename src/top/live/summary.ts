// The lines above the table: what the rows are, how they were reached, and what filters them.
import { formatValue } from '../../screens/format.js';
import type { Refresh } from '../meter.js';
import type { TopRow } from '../rows.js';
import { describePattern, isByTask, type View } from '../view.js';
import { type Line, paragraph, rule, shortened, widthOf, widthOfLine } from './line.js';
import type { LiveState } from './state.js';

function modesOf({ view, search }: LiveState, refresh: Refresh | undefined): string {
  const modes = [
    (refresh?.countsKernel ?? view.kernel) ? 'kernel' : '',
    view.idle ? 'idle' : '',
    view.sticky ? 'sticky' : '',
    view.only ? `only ${describePattern(view.only)}` : '',
    view.user && isByTask(view) ? `user ${view.user.name}` : '',
    view.watch ? `watch ${describePattern(view.watch)}` : '',
    search ? `search '${search}'` : '',
  ];
  return modes.flatMap((mode) => (mode ? `[${mode}]` : [])).join(' ');
}

function countsOf({ by }: View, refresh: Refresh | undefined, shown: number): string {
  if (!refresh) return 'counting…';
  const alive = refresh.rows.filter(({ dead }) => !dead);
  const cpuPercent = alive.reduce((sum, row) => sum + (row.cpuPercent || 0), 0);
  // Cgroups nest, so their sum would count some time twice.
  const busy = by === 'cgroup' ? '' : `, ${formatValue('%.1f', cpuPercent)}% CPU`;
  return `${alive.length} total, ${shown} shown${busy}`;
}

/** The rows that Enter has opened, the outermost first. */
function breadcrumbs({ view, trail }: LiveState, width: number): Line[] {
  const parents = [...trail, view].flatMap(({ within }) => within ?? []);
  if (parents.length === 0) return [];
  const kinds = parents.map(({ scope }, at) => ` ${at > 0 ? '›' : 'in'} ${scope} `);
  let room = width - kinds.join('').length;
  // The innermost names are mostly the shortest, and leave what they do not need to the others.
  const crumbs = parents.toReversed().map(({ name }, at): Line => {
    const left = parents.length - at;
    const text = shortened(name, Math.floor(room / left), 'end');
    room -= widthOf(text);
    return [
      { text: kinds[left - 1] ?? '', style: 'faint' },
      { text, style: 'key' },
    ];
  });
  return [crumbs.reverse().flat()];
}

/** Modes that do not fit in the title get lines of their own, since a hidden filter would hide why rows are missing. */
export function summary(
  state: LiveState,
  refresh: Refresh | undefined,
  rows: readonly TopRow[],
  width: number,
): Line[] {
  const { view } = state;
  const title: Line = [
    { text: `By ${view.by}`, style: 'title' },
    { text: `: ${countsOf(view, refresh, rows.length)}` },
  ];
  const modes = modesOf(state, refresh);
  // A running exporter sets the pace itself.
  const delay = refresh?.sourceName ? Number(refresh.window.seconds.toPrecision(2)) : view.delay;
  const pace = `every ${delay}s${refresh ? `, ${refresh.window.header.engine}` : ''}`;
  const withModes: Line = [...title, { text: modes && `  ${modes}`, style: 'key' }];
  const fits = modes === '' || widthOfLine(withModes) + pace.length + 7 <= width;
  return [
    rule(fits ? withModes : title, pace, width),
    ...(fits ? [] : paragraph(modes, width, 'key')),
    ...(refresh?.sourceName ? paragraph(`from ${refresh.sourceName}`, width, 'faint') : []),
    ...breadcrumbs(state, width),
  ];
}
