import type { Column } from '../../screens/screen.js';
import type { TopRow } from '../rows.js';

/** Below this %CPU a ratio comes from too little work to matter. */
const BUSY_PERCENT = 5;

/** Rules of thumb, by header, so that they serve a user's columns of the same name too. */
export const NOTABLE: ReadonlyMap<string, { readonly from?: number; readonly below?: number }> = new Map([
  ['%CPU', { from: 90 }],
  ['%SYS', { from: 30 }],
  ['IPC', { below: 0.7 }],
  ['%MISS', { from: 1 }],
  ['MPKI', { from: 10 }],
  ['%BMIS', { from: 1 }],
  ['%MIS/I', { from: 1 }],
  ['BMPKI', { from: 10 }],
  ['%MISP', { from: 5 }],
  ['%WAIT', { from: 10 }],
  ['%THROT', { from: 5 }],
]);

export function isNotable({ header }: Column, value: number, { cpuPercent }: TopRow): boolean {
  const { from = Number.POSITIVE_INFINITY, below = Number.NEGATIVE_INFINITY } =
    NOTABLE.get(header.trim()) ?? {};
  return cpuPercent >= BUSY_PERCENT && Number.isFinite(value) && (value >= from || value < below);
}
