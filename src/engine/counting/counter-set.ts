import type { EngineContext } from '../context.js';
import { isStarved, type PmuUsage } from '../scheduling/pmu-usage.js';
import { markIncomplete } from './counts.js';
import type { DeltaSink, LayerTarget } from './layer.js';
import type { OpenGroup } from './open-group.js';
import { addCoreKinds, NOT_COUNTED, type RawCount } from './raw-count.js';
import {
  canScaleByInstructions,
  LONGEST_UNMEASURED_NS,
  runningByInstructions,
  scalingPolicyOf,
} from './scaling.js';

/** The groups opened at one place. */
export class CounterSet {
  readonly groups: OpenGroup[] = [];
  /** When its target was last seen to have run. */
  activeMs = performance.now();
  /** How many of the instructions since the last read, and how much of their time, the groups already have. */
  private creditedInstructions = 0;
  private creditedNs = 0;

  constructor(
    readonly place: LayerTarget,
    readonly sink: DeltaSink,
    private readonly context: Pick<EngineContext, 'plan' | 'layout' | 'scheduling'>,
  ) {}

  /** The group that counts the instructions by which the others are scaled. */
  get instructionGroup(): OpenGroup | undefined {
    const { instructions = -1 } = this.context.plan;
    return this.groups.find((group) => group.layout.counters.includes(instructions) && !this.isHybrid(group));
  }

  /** Credits the instructions that have been read since the last call to the groups that are enabled. */
  creditInstructions(): void {
    const { instructionGroup } = this;
    const instructions = this.instructionsIn(instructionGroup);
    const ns = instructionGroup?.runningNs ?? 0;
    for (const group of this.groups) {
      if (!group.isEnabled) continue;
      group.instructionsDuringTurns += instructions - this.creditedInstructions;
      group.turnsNs += ns - this.creditedNs;
    }
    this.creditedInstructions = instructions;
    this.creditedNs = ns;
  }

  /** Adds what the groups have read to the sink. `failures` has the groups whose latest read failed. */
  flush(failures: ReadonlyMap<OpenGroup, number>, usage: PmuUsage, nowMs: number): void {
    // The software group is never disabled, so the longest time is all of the target's.
    let targetNs = 0;
    let hasFailure = false;
    for (const group of this.groups) {
      targetNs = Math.max(targetNs, group.enabledNs);
      hasFailure ||= group.failed || failures.has(group);
    }
    if (targetNs === 0 && !hasFailure) {
      for (const group of this.groups) group.wasDisabled = !group.isEnabled;
      return;
    }
    this.activeMs = nowMs;
    this.sink.changed = true;
    this.addCounts(targetNs, usage);
    for (const group of this.groups) {
      const failed = failures.has(group);
      if (failed || group.failed) this.markIncomplete(group);
      group.failed = failed;
      group.clear();
    }
    this.creditedInstructions = 0;
    this.creditedNs = 0;
  }

  private addCounts(targetNs: number, usage: PmuUsage): void {
    const { place, sink } = this;
    const scale = scalingPolicyOf(this.context);
    const instructions = this.scalingInstructions(targetNs);
    let hybridSums: Map<number, RawCount> | undefined;
    for (const group of this.groups) {
      const { layout, counts, enabledNs, runningNs } = group;
      const enabled = group.wasDisabled ? targetNs : enabledNs;
      if (this.isHybrid(group)) {
        hybridSums ??= new Map();
        this.addToHybridSums(hybridSums, group, enabled);
        const isPartial = layout.counters.some((counter) => this.context.layout.partial.has(counter));
        usage.add(layout, isPartial ? 0 : enabledNs, runningNs);
        continue;
      }
      let running = runningNs;
      if (instructions > 0 && group.wasDisabled && layout.kind === 'core' && runningNs > 0) {
        running = runningByInstructions(enabled, group.instructionsWhileRunning, instructions);
      }
      let member = 0;
      for (const counter of layout.counters) {
        scale(sink.delta, counter, counts[member++] ?? 0, enabled, running);
      }
      if (layout.kind === 'software') continue;
      usage.record(place, sink, layout, enabledNs, runningNs);
      group.unmeasuredNs = runningNs > 0 ? 0 : group.unmeasuredNs + enabled;
      if (isStarved(enabledNs, runningNs) || group.unmeasuredNs > LONGEST_UNMEASURED_NS)
        this.markIncomplete(group);
    }
    for (const [counter, { value, enabled, running }] of hybridSums ?? []) {
      scale(sink.delta, counter, value, enabled, running);
    }
  }

  /** The target's instructions since the last read, or 0 if its events are to be scaled by time. */
  private scalingInstructions(targetNs: number): number {
    const group = this.instructionGroup;
    const instructions = this.instructionsIn(group);
    if (!group || !canScaleByInstructions(instructions, group.runningNs / targetNs)) return 0;
    this.creditInstructions();
    return instructions;
  }

  private instructionsIn(group: OpenGroup | undefined): number {
    return group?.counts[group.layout.counters.indexOf(this.context.plan.instructions ?? -1)] ?? 0;
  }

  /** On a hybrid CPU a task has a group for each kind of core, which runs only while it is on that kind. */
  private isHybrid({ layout }: OpenGroup): boolean {
    return this.place.cpu < 0 && layout.cpus !== undefined;
  }

  private addToHybridSums(sums: Map<number, RawCount>, group: OpenGroup, enabled: number): void {
    group.layout.counters.forEach((counter, member) => {
      // Time on a kind of core that lacks the counter looks like multiplexing, so only turns scale it.
      const isPartial = this.context.layout.partial.has(counter) && group.enabledNs > 0;
      const wanted = isPartial ? (group.runningNs * enabled) / group.enabledNs : enabled;
      const part = { ...group.rawCount(member), enabled: wanted };
      sums.set(counter, addCoreKinds(sums.get(counter) ?? NOT_COUNTED, part));
    });
  }

  private markIncomplete({ layout }: OpenGroup): void {
    for (const counter of layout.counters) markIncomplete(this.sink.delta, counter);
  }
}
