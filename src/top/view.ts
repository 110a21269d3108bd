import { SCOPES } from '../analysis/hierarchy.js';
import { rowNameOf } from '../analysis/names.js';
import type { Labels, Scope } from '../analysis/window.js';
import type { User } from '../source/local/users.js';

/** A row, as far as it takes to tell what belongs to it. */
export interface Parent {
  readonly scope: Scope;
  readonly name: string;
  readonly labels: Labels;
}

/** The `b` key goes through these, which every host has a use for. */
export const USUAL_GROUPINGS: readonly Scope[] = [
  'process',
  'thread',
  'cgroup',
  'pod',
  'container',
  'core',
  'socket',
];

/** What a row can stand for. */
export const GROUPINGS = [...new Set([...USUAL_GROUPINGS, ...SCOPES])].filter(
  (scope) => rowNameOf(scope, {}) !== undefined,
);

/** Chooses rows by their id, or by a part of their name. */
export type Pattern = { readonly pid: number } | { readonly name: string };

export const SHORTEST_DELAY = 0.01;
/** The `sortColumn` of the ids. The names come after the screen's last column. */
export const ID_COLUMN = -1;

/** All that flags, keys and a `.tiptoprc` can change about what is counted and shown. */
export interface View {
  readonly screen: number;
  readonly by: Scope;
  /** The row that Enter has opened. Only what lies below it is shown. */
  readonly within?: Parent | undefined;
  readonly kernel: boolean;
  readonly only: Pattern | undefined;
  readonly user: User | undefined;
  readonly keepIdleCounters: boolean;
  readonly onlyOwnScreens: boolean;
  /** Seconds. */
  readonly delay: number;
  /** 0 for no end. */
  readonly iterations: number;
  readonly cpuThreshold: number;
  readonly idle: boolean;
  readonly sticky: boolean;
  readonly watch: Pattern | undefined;
  readonly sortColumn: number;
  readonly ascending: boolean;
  readonly showCommandLine: boolean;
  readonly showUser: boolean;
  readonly showEpoch: boolean;
  readonly showTimestamp: boolean;
  readonly debug: boolean;
}

export type Toggle = { [Key in keyof View]-?: View[Key] extends boolean ? Key : never }[keyof View];

export const DEFAULT_VIEW: View = {
  screen: 0,
  by: 'process',
  kernel: false,
  only: undefined,
  user: undefined,
  keepIdleCounters: false,
  onlyOwnScreens: false,
  delay: 2,
  iterations: 0,
  cpuThreshold: 0.00001,
  idle: false,
  sticky: false,
  watch: undefined,
  sortColumn: 0,
  ascending: false,
  showCommandLine: false,
  showUser: false,
  showEpoch: false,
  showTimestamp: false,
  debug: false,
};

export function toggled(view: View, toggle: Toggle): View {
  return { ...view, [toggle]: !view[toggle] };
}

export function withThreadsToggled(view: View): View {
  return { ...view, by: view.by === 'thread' ? 'process' : 'thread' };
}

export function isByTask({ by }: View): boolean {
  return by === 'process' || by === 'thread';
}

export function parsePattern(text: string): Pattern | undefined {
  if (text === '') return undefined;
  return /^\d{1,15}$/.test(text) ? { pid: Number(text) } : { name: text };
}

/** As tiptop's banner has it: a name is in quotes. */
export function describePattern(pattern: Pattern): string {
  return 'pid' in pattern ? `${pattern.pid}` : `'${pattern.name}'`;
}
