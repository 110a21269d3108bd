import type { Subject } from '../../analysis/findings/evidence.js';
import { addUsage, NO_USAGE, readProcessUsage, type Usage } from '../../host/process-usage.js';
import { isDead, listProcesses, readTaskStat } from '../../host/tasks.js';

/** A process and all that descend from it. */
export class FamilyTarget {
  private readonly family: Set<number>;
  private readonly strangers = new Set<number>();

  constructor(
    private readonly procfs: string,
    private readonly pid: number,
    readonly subject: Subject,
  ) {
    this.family = new Set([pid]);
  }

  members(): readonly number[] | undefined {
    const present = new Set(listProcesses(this.procfs));
    for (const known of [this.family, this.strangers])
      for (const pid of known) if (!present.has(pid)) known.delete(pid);
    for (const pid of present) this.isInFamily(pid);
    const stat = readTaskStat(this.procfs, this.pid);
    return stat && !isDead(stat, true) ? [...this.family] : undefined;
  }

  usage(): Usage {
    return [...this.family]
      .flatMap((pid) => readProcessUsage(this.procfs, pid) ?? [])
      .reduce((sum, { own, children }) => addUsage(addUsage(sum, own), children), NO_USAGE);
  }

  /** A process is judged once, so an orphan stays in the family that it was seen in. */
  private isInFamily(pid: number): boolean {
    if (this.family.has(pid) || this.strangers.has(pid)) return this.family.has(pid);
    this.strangers.add(pid);
    const parent = readProcessUsage(this.procfs, pid)?.parent;
    if (!parent || !this.isInFamily(parent)) return false;
    this.strangers.delete(pid);
    this.family.add(pid);
    return true;
  }
}
