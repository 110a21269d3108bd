import { printable } from '../support/printable.js';
import type { Party } from './activity.js';

export function nameOf({ comm, pid, cgroup, pod }: Party): string {
  if (pid !== undefined)
    return comm === undefined ? `a short-lived process (pid ${pid})` : `${printable(comm)} (pid ${pid})`;
  if (pod !== undefined) return `pod ${printable(pod)}`;
  if (cgroup === '/') return 'various tasks';
  return cgroup === undefined ? printable(comm ?? 'an unknown task') : `cgroup ${printable(cgroup)}`;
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
