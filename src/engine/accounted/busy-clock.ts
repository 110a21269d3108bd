import type { CpuStateTimes } from '../../host/cpu-times.js';

/**
 * A CPU's time outside the idle loop. `task-clock` on a CPU counts idle time too, and the kernel only
 * samples user and system time at ticks; but it measures idle time, so busy time is what idle leaves.
 */
export class BusyClock {
  private reportedNs = 0;
  private previous: CpuStateTimes;

  constructor(
    private readonly start: CpuStateTimes,
    private readonly startMs: number,
  ) {
    this.previous = start;
  }

  /** Nanoseconds of busy time since the last call. */
  advance(times: CpuStateTimes, nowMs: number): number {
    const worked = times.userNs !== this.previous.userNs || times.systemNs !== this.previous.systemNs;
    const idled = times.idleNs !== this.previous.idleNs;
    this.previous = times;
    if (!worked && !idled) return 0;
    // Idle time comes rounded to 10 ms, so this wobbles; only a new high is passed on.
    const busyNs = Math.round((nowMs - this.startMs) * 1e6) - (times.idleNs - this.start.idleNs);
    const delta = Math.max(0, busyNs - this.reportedNs);
    this.reportedNs += delta;
    return delta;
  }
}
