import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { type Cgroup, cgroupExists, readCgroupUsage, walkCgroups } from '../../host/cgroups.js';
import { forEachPaced } from '../../support/pacer.js';
import { CgroupThrottling } from '../accounted/cgroup-throttling.js';
import { descriptorsFor } from '../counting/counter-bank.js';
import { resetCounts } from '../counting/counts.js';
import type { Layer } from '../counting/layer.js';
import type { CpuChanges } from '../cpu-watch.js';
import { skipReasonOf } from '../probe/diagnosis.js';
import { groupsOnCpu } from '../probe/layout.js';
import type { SkipReason, TargetCount } from '../status.js';
import { type CgroupContext, CountedCgroup } from './counted-cgroup.js';
import { IDLE_AFTER_MS } from './task-counters.js';

const { EMFILE, ENOENT } = constants.errno;

/** Counters on every wanted cgroup, as far as the descriptors go. In a shortage they go to the busy ones. */
export class CgroupCounters {
  private readonly counted = new Map<number, CountedCgroup>();
  private readonly reported = new Set<CountedCgroup>();
  private readonly throttling: CgroupThrottling<CountedCgroup>;
  private present = new Map<number, Cgroup>();
  private skipped: SkipReason[] = [];
  /** The CPU time of each cgroup that went without counters at the previous read, by id. */
  private usageNs = new Map<number, number>();
  missingDescriptors = 0;
  evictions = 0;

  constructor(
    private readonly context: CgroupContext,
    /** The most that cgroups may take, so that they leave some for tasks. */
    private readonly allowance: number,
  ) {
    this.throttling = new CgroupThrottling(context.plan, context.hierarchy);
  }

  get targetCount(): TargetCount {
    return { counted: this.counted.size, skipped: this.skipped };
  }

  /** To be called before each read of the bank, which then gives the final counts of the cgroups found removed. */
  prepare(): void {
    for (const target of this.reported) {
      resetCounts(target.delta);
      target.changed = false;
    }
    this.reported.clear();
    const { hierarchy, wanted } = this.context;
    const found = walkCgroups(hierarchy.root).filter(({ path }) => wanted.cgroup?.(path));
    this.present = new Map(found.map((cgroup) => [cgroup.id, cgroup]));
    for (const [id, { cgroup }] of this.counted) {
      if (!this.present.has(id) && cgroupExists(cgroup)) this.present.set(id, cgroup);
    }
  }

  /** To be called after each read of the bank. */
  async collect(cpus: readonly number[], { lost }: CpuChanges): Promise<CountedCgroup[]> {
    await forEachPaced(this.counted, ([id, target]) => {
      if (!this.present.has(id)) this.end(target);
    });
    this.skipped = [];
    this.missingDescriptors = 0;
    const each = cpus.reduce((sum, cpu) => sum + descriptorsFor(groupsOnCpu(this.context.groups, cpu)), 0);
    const waiting: Cgroup[] = [];
    await forEachPaced(this.present.values(), (cgroup) => {
      const target = this.counted.get(cgroup.id);
      if (target) this.update(target, cgroup, cpus, lost);
      else waiting.push(cgroup);
    });
    if (this.fits(waiting.length, each))
      await forEachPaced(waiting, (cgroup) => this.attach(cgroup, cpus, each));
    else await this.attachBusiest(waiting, cpus, each);
    this.throttling.addTo(this.reported, performance.now());
    return [...this.reported];
  }

  private async attachBusiest(
    waiting: readonly Cgroup[],
    cpus: readonly number[],
    each: number,
  ): Promise<void> {
    const { hierarchy, wanted } = this.context;
    const before = this.usageNs;
    this.usageNs = new Map();
    await forEachPaced(waiting, (cgroup) => this.usageNs.set(cgroup.id, readCgroupUsage(hierarchy, cgroup)));
    const recentNs = ({ id }: Cgroup): number => (this.usageNs.get(id) ?? 0) - (before.get(id) ?? 0);
    const nowMs = performance.now();
    const idle = [...this.counted.values()]
      .filter(({ activeMs }) => nowMs - activeMs > IDLE_AFTER_MS && !wanted.keepIdleCounters)
      .sort((a, b) => b.activeMs - a.activeMs || 0);
    await forEachPaced(
      waiting.toSorted((a, b) => recentNs(b) - recentNs(a)),
      (cgroup) => {
        const evicted = recentNs(cgroup) > 0 && !this.fits(1, each) ? idle.pop() : undefined;
        if (evicted) {
          this.end(evicted);
          this.usageNs.set(evicted.cgroup.id, readCgroupUsage(hierarchy, evicted.cgroup));
          this.skip('descriptors', each);
          this.evictions++;
        }
        this.attach(cgroup, cpus, each);
        // A first sample is the time of the cgroup's whole life, so it does not show that the cgroup is busy now.
        const target = this.counted.get(cgroup.id);
        if (target && before.has(cgroup.id) && recentNs(cgroup) > 0) target.activeMs = nowMs;
      },
    );
  }

  private fits(cgroups: number, each: number): boolean {
    return cgroups * each <= this.context.bank.free && (this.counted.size + cgroups) * each <= this.allowance;
  }

  private end(target: CountedCgroup): void {
    target.detach();
    target.ended = true;
    this.counted.delete(target.cgroup.id);
    this.reported.add(target);
  }

  private skip(reason: SkipReason, descriptors: number): void {
    this.skipped.push(reason);
    if (reason === 'descriptors') this.missingDescriptors += descriptors;
  }

  private update(
    target: CountedCgroup,
    cgroup: Cgroup,
    cpus: readonly number[],
    lost: readonly number[],
  ): void {
    const renamed = target.cgroup.path !== cgroup.path;
    target.cgroup = cgroup;
    target.detach(lost);
    if (target.lacksAny(cpus)) {
      target.attach(cpus);
      target.markIncomplete();
    }
    if (target.changed) target.activeMs = performance.now();
    else if (!renamed) return;
    target.modes.addTo(target.delta, cgroup);
    this.reported.add(target);
  }

  private attach(cgroup: Cgroup, cpus: readonly number[], descriptors: number): void {
    const fits = this.fits(1, descriptors);
    const target = fits ? new CountedCgroup(cgroup, this.layerOf(cgroup), this.context) : undefined;
    const errno = target?.attach(cpus) ?? -EMFILE;
    if (target && errno === 0) {
      this.counted.set(cgroup.id, target);
      this.reported.add(target);
      return;
    }
    target?.detach();
    const reason = skipReasonOf(errno);
    this.skip(reason, descriptors);
    if (reason !== 'descriptors' && (errno !== -ENOENT || cgroupExists(cgroup))) this.explain(cgroup, errno);
  }

  /** By the number of counted cgroups that it is in. */
  private layerOf({ path }: Cgroup): Layer {
    let depth = 0;
    for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) {
      if (this.context.wanted.cgroup?.(path.slice(0, end))) depth++;
    }
    return `cgroup ${depth}`;
  }

  private explain({ path }: Cgroup, errno: number): void {
    this.context.log.warn('cannot count a cgroup', {
      cgroup: path,
      error: getSystemErrorName(errno),
      remedy: errno === -ENOENT ? 'enable any controller in cgroup.subtree_control of the root' : undefined,
    });
  }
}
