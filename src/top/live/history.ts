import type { TopRow } from '../rows.js';

export const REFRESHES_KEPT = 60;

/** The values of the latest refreshes. Only rows that ran are kept, which on most hosts are few. */
export class History {
  private readonly refreshes: Map<string, readonly number[]>[] = [];

  add(rows: readonly TopRow[]): void {
    const active = rows.filter(({ cpuPercent, dead }) => cpuPercent > 0 && !dead);
    this.refreshes.push(new Map(active.map(({ key, values }) => [key, values])));
    if (this.refreshes.length > REFRESHES_KEPT) this.refreshes.shift();
  }

  /** Oldest first; NaN where the row did not run. */
  of(key: string, column: number): number[] {
    return this.refreshes.map((refresh) => refresh.get(key)?.[column] ?? Number.NaN);
  }
}
