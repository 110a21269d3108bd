import { readdirSync, readFileSync } from 'node:fs';

/** The fdinfo of each BPF map or program that a process holds, by the kernel's id. */
export function bpfHeldBy(pid: number, kind: 'prog' | 'map'): Map<number, string> {
  const held = new Map<number, string>();
  for (const fd of readdirSync(`/proc/${pid}/fd`)) {
    try {
      const info = readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'utf8');
      const id = new RegExp(`^${kind}_id:\\s*(\\d+)`, 'm').exec(info)?.[1];
      if (id) held.set(Number(id), info);
    } catch {
      // A socket has closed since the listing.
    }
  }
  return held;
}

/** The kernel's memory for a process's BPF maps. */
export function bpfMapBytes(pid: number): number {
  const sizes = [...bpfHeldBy(pid, 'map').values()].map((info) =>
    Number(/^memlock:\s*(\d+)/m.exec(info)?.[1]),
  );
  return sizes.reduce((sum, bytes) => sum + bytes, 0);
}
