import { childOf, inspect, listChildren } from '../../host/cgroups.js';
import { readThrottleStat, type ThrottleStat } from '../../host/cpu-quotas.js';

/** A cgroup in the cpu controller's tree. One that exists only in the counted tree has no quota of its own. */
export class QuotaNode {
  /** By the bytes of their names, as Latin-1. */
  readonly children = new Map<string, QuotaNode>();
  /** How many targets are at or below it. */
  private targets = 0;
  private id: number | undefined;
  /** Whether it has ever had a quota of its own. */
  hasQuota = false;
  /** Its `cpu.stat` as it was last read. */
  own: ThrottleStat | undefined;
  private isQuotaBelow = false;
  /** The kernel's counter as it was last read. A cgroup that is found late starts from zero. */
  private counterNs = 0;
  private lastRead = -1;
  /** What the kernel's counters have risen by, until their reader takes that. */
  risenNs = 0;
  risenPeriods = 0;
  risenThrottledPeriods = 0;
  arePeriodsUnknown = false;
  isUnknown = false;

  constructor(
    readonly directory: Buffer | string,
    readonly parent?: QuotaNode,
    private readonly name = '',
    /** From the root, whose own path is empty. */
    readonly path = '',
  ) {}

  /** Whether its counter may rise whenever it runs. */
  get isWatched(): boolean {
    return this.hasQuota || this.isUnknown || this.isQuotaAbove;
  }

  /** Whether that is so for it or for a descendant. */
  get isLimited(): boolean {
    return this.isQuotaBelow || this.isWatched;
  }

  private get isQuotaAbove(): boolean {
    return this.parent !== undefined && (this.parent.hasQuota || this.parent.isQuotaAbove);
  }

  /** The descendant at this path, which is kept until its `release` even if the tree lacks it. */
  acquire(latin1Names: readonly string[]): QuotaNode {
    this.targets++;
    const [name, ...rest] = latin1Names;
    return name === undefined ? this : this.child(name).acquire(rest);
  }

  release(): void {
    this.targets--;
    this.dropIfGone();
    this.parent?.release();
  }

  findChildren(): void {
    // A directory has two links and one for each subdirectory, so leaves need no listing.
    const names = new Set((this.identify() ?? 2) === 2 ? [] : listChildren(this.directory));
    for (const name of names) this.child(name);
    for (const [name, child] of this.children) if (!names.has(name)) child.dropIfGone();
  }

  /** Reads its counter, at most once for each `readNumber`. Its ancestors must be read first. */
  read(readNumber: number, looksForQuota: boolean): void {
    if (this.lastRead === readNumber || !this.parent) return;
    this.lastRead = readNumber;
    const local = this.isQuotaAbove ? readThrottleStat(this.directory, 'cpu.stat.local') : undefined;
    const isLocal = local?.throttledNs !== undefined;
    const own = !isLocal || this.hasQuota || looksForQuota ? this.readOwn() : undefined;
    const stat = isLocal ? local : own;
    const ns = stat?.throttledNs ?? this.counterNs;
    if (ns < this.counterNs) this.identify();
    this.risenNs += Math.max(0, ns - this.counterNs);
    this.counterNs = Math.max(ns, this.counterNs);
    this.hasQuota ||= Boolean(own?.periods);
    // Without `cpu.stat.local`, nothing tells how much of an ancestor's throttling fell on this cgroup.
    this.isUnknown = !stat || (!isLocal && !this.hasQuota && this.parent.isHeld);
    for (let above: QuotaNode | undefined = this.parent; above && this.hasQuota; above = above.parent)
      above.isQuotaBelow = true;
  }

  /** Reads what its own quota did, whatever is above it. */
  readOwn(): ThrottleStat | undefined {
    const own = readThrottleStat(this.directory, 'cpu.stat');
    this.arePeriodsUnknown = !own;
    if (own?.throttledNs === undefined) return own;
    if (own.periods < (this.own?.periods ?? 0)) this.identify();
    this.risenPeriods += Math.max(0, own.periods - (this.own?.periods ?? 0));
    this.risenThrottledPeriods += Math.max(0, own.throttledPeriods - (this.own?.throttledPeriods ?? 0));
    this.own = own;
    return own;
  }

  private get isHeld(): boolean {
    return this.risenNs > 0 || (this.parent?.isHeld ?? false);
  }

  private child(name: string): QuotaNode {
    const known = this.children.get(name);
    if (known) return known;
    const { directory, path } = childOf(this, name);
    const child = new QuotaNode(directory, this, name, path);
    this.children.set(name, child);
    return child;
  }

  private dropIfGone(): void {
    if (this.targets === 0 && !inspect(this.directory)) this.parent?.children.delete(this.name);
  }

  /** Starts again from zero if another cgroup has taken its name. Returns the directory's number of links. */
  private identify(): number | undefined {
    const stats = inspect(this.directory);
    if (stats && this.id !== undefined && stats.ino !== this.id) {
      this.counterNs = 0;
      this.hasQuota = false;
      this.own = undefined;
    }
    this.id = stats?.ino ?? this.id;
    return stats?.nlink;
  }
}
