import { madeOf } from '../analysis/hierarchy.js';
import { matches, type TopRow } from './rows.js';
import { isByTask, type View } from './view.js';

const KEYS = { idle: 'i', filters: 'p and u change it', kind: 'b changes the kind of row' };
const FLAGS = { idle: '-i', filters: 'see -p and -u', kind: '--by changes the kind of row' };

/** Why none of a refresh's rows is shown, and the key or flag that helps. */
export function whyEmpty(rows: readonly TopRow[], view: View, mode: 'live' | 'batch'): string {
  const { by, within, only, user } = view;
  const remedies = mode === 'live' ? KEYS : FLAGS;
  const isFiltered = only !== undefined || (user !== undefined && isByTask(view));
  const isPartOfHost = madeOf(by) === 'cgroups' && !within && !isFiltered;
  const elsewhere = isPartOfHost ? `, so the host's CPU time is in no ${by} listed here` : '';
  const passes = (row: TopRow): boolean => !only || isByTask(view) || matches(only, row, view);
  if (rows.some(passes))
    return `no ${by}${isFiltered ? ' that passes the filter' : ''} is busy${elsewhere}; ${remedies.idle} shows idle rows`;
  if (isFiltered) return `no ${by} passes the filter; ${remedies.filters}`;
  if (within) return `no ${by} is in this ${within.scope}; Backspace goes back`;
  return `this host has no ${by} that can be counted; ${remedies.kind}`;
}
