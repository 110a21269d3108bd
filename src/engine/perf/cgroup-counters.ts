import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { type Cgroup, cgroupExists, walkCgroups } from '../../host/cgroups.js';
import { forEachPaced } from '../../support/pacer.js';
import { descriptorsFor } from '../counting/counter-bank.js';
import { resetCounts } from '../counting/counts.js';
import type { CpuChanges } from '../cpu-watch.js';
import { skipReasonOf } from '../diagnosis.js';
import { groupsOnCpu } from '../layout.js';
import type { SkipReason } from '../status.js';
import type { TargetCount } from '../target-counts.js';
import { type CgroupContext, CountedCgroup } from './counted-cgroup.js';

const { EMFILE, ENOENT } = constants.errno;

/** Counters on every wanted cgroup, as far as the descriptors go. */
export class CgroupCounters {
  private readonly counted = new Map<number, CountedCgroup>();
  private readonly reported = new Set<CountedCgroup>();
  private present = new Map<number, Cgroup>();
  private skipped: SkipReason[] = [];
  missingDescriptors = 0;

  constructor(
    private readonly context: CgroupContext,
    /** The most that cgroups may take, so that they leave some for tasks. */
    private readonly allowance: number,
  ) {}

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
      if (this.present.has(id)) return;
      target.detach();
      target.ended = true;
      this.counted.delete(id);
      this.reported.add(target);
    });
    this.skipped = [];
    this.missingDescriptors = 0;
    const each = cpus.reduce((sum, cpu) => sum + descriptorsFor(groupsOnCpu(this.context.groups, cpu)), 0);
    await forEachPaced(this.present.values(), (cgroup) => {
      const target = this.counted.get(cgroup.id);
      if (target) this.update(target, cgroup, cpus, lost);
      else this.attach(cgroup, cpus, each);
    });
    return [...this.reported];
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
    if (!target.changed && !renamed) return;
    target.modes.addTo(target.delta, cgroup);
    this.reported.add(target);
  }

  private attach(cgroup: Cgroup, cpus: readonly number[], descriptors: number): void {
    const fits =
      descriptors <= this.context.bank.free && (this.counted.size + 1) * descriptors <= this.allowance;
    const target = fits ? new CountedCgroup(cgroup, this.depthOf(cgroup), this.context) : undefined;
    const errno = target?.attach(cpus) ?? -EMFILE;
    if (target && errno === 0) {
      this.counted.set(cgroup.id, target);
      this.reported.add(target);
      return;
    }
    target?.detach();
    const reason = skipReasonOf(errno);
    this.skipped.push(reason);
    if (reason === 'descriptors') this.missingDescriptors += descriptors;
    else if (errno !== -ENOENT || cgroupExists(cgroup)) this.explain(cgroup, errno);
  }

  private depthOf({ path }: Cgroup): number {
    let depth = 0;
    for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) {
      if (this.context.wanted.cgroup?.(path.slice(0, end))) depth++;
    }
    return depth;
  }

  private explain({ path }: Cgroup, errno: number): void {
    this.context.log.warn('cannot count a cgroup', {
      cgroup: path,
      error: getSystemErrorName(errno),
      remedy: errno === -ENOENT ? 'enable any controller in cgroup.subtree_control of the root' : undefined,
    });
  }
}
