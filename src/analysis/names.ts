import { definitionOf } from '../series/scopes/index.js';
import { printable } from '../support/printable.js';
import { ROOT_CGROUP } from './hierarchy.js';
import type { Party } from './neighbours.js';
import type { Ending, Labels, Scope } from './window.js';

/** A row's name in `top`. Undefined for a scope that is no choice of `--by`. */
export function rowNameOf(scope: Scope, labels: Labels): string | undefined {
  const { nameInTop } = definitionOf(scope);
  return nameInTop && (nameInTop(labels) ?? '');
}

/** What follows "It", for a target whose series is over. */
export const ENDINGS: Readonly<Record<Ending['cause'], string>> = {
  ended: 'ended',
  renamed: 'took another name',
  displaced: 'lost its series to busier targets',
};

/** Safe for a terminal. */
export function nameOf({ comm, pid, cgroup, pod, hasEnded }: Party): string {
  if (pid !== undefined)
    return comm === undefined
      ? `a short-lived process (pid ${pid})`
      : `${printable(comm)} (pid ${pid}${hasEnded ? ', which has ended' : ''})`;
  if (comm !== undefined) return `processes named ${printable(comm)}`;
  if (pod !== undefined) return `pod ${printable(pod)}`;
  if (cgroup === ROOT_CGROUP) return 'kernel threads and other tasks of the root cgroup';
  return cgroup === undefined ? 'an unknown task' : `cgroup ${printable(cgroup)}`;
}

/** One word of a shell command, safe to show and to paste. */
export function shellWord(text: string): string {
  if (/^[\w@%+=:,./-]+$/.test(text)) return text;
  if (printable(text) === text) return `'${text.replaceAll("'", "'\\''")}'`;
  const isPlain = (byte: number): boolean => byte >= 0x20 && byte < 0x7f && byte !== 0x27 && byte !== 0x5c;
  const bytes = Array.from(Buffer.from(text), (byte) =>
    isPlain(byte) ? String.fromCharCode(byte) : `\\${byte.toString(8).padStart(3, '0')}`,
  );
  return `$'${bytes.join('')}'`;
}
