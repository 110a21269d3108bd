import type { Plan } from '../../plan/plan.js';
import type { SamplerSettings } from '../../sampler/settings.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import { Alarm } from '../../support/alarm.js';
import type { Log } from '../../support/log.js';
import { startCounting } from './counters.js';
import { Recording } from './recording.js';
import type { WatchedTarget } from './target.js';

const LOOK_INTERVAL_MS = 250;
const ROUND_INTERVAL_MS = 15;
/** The pause after a look, or a round of samples, is at least this many times its CPU time, which bounds our load on a large host. */
const PAUSE_PER_COST = 10;
/** A command's exec, linking and first faults say nothing of why it is slow. */
const START_UP_MS = 300;

function cpuMsSince(before: NodeJS.CpuUsage): number {
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

export interface Watched {
  /** Undefined if the target ended before the first look. */
  readonly recording: Recording | undefined;
  readonly hasEnded: boolean;
  readonly bpfRemedy: string | undefined;
}

/** Counts a target until the time is up, it ends, or `stop` is called. */
export class Watch {
  private readonly alarm = new Alarm();
  private isStopped = false;
  private nextRoundMs = 0;

  constructor(
    private readonly target: WatchedTarget,
    private readonly plan: Plan,
    private readonly settings: SamplerSettings,
    private readonly log: Log,
  ) {}

  readonly stop = (): void => {
    this.isStopped = true;
    this.alarm.ring();
  };

  /** `release` starts a command, once the counters are on it. */
  async run(durationMs: number, release?: () => void): Promise<Watched> {
    const { target, plan, settings, log } = this;
    const counted = new Set([process.pid, ...(target.members() ?? [])]);
    const { sampler, bpfRemedy } = await startCounting(
      plan,
      settings,
      target,
      (pid) => counted.has(pid),
      log,
    );
    const read = (): Promise<Snapshot> => sampler.closeWindow();
    let recording: Recording | undefined;
    /** False if the target has ended. What it did since the previous look has then gone with its files. */
    const look = async (): Promise<boolean> => {
      const members = target.members();
      if (!members) return false;
      for (const pid of members) counted.add(pid);
      if (recording) await recording.add(members, read);
      else recording = await Recording.begin(target, settings.paths, members, read);
      return true;
    };
    try {
      if (release) {
        release();
        await this.alarm.sleep(START_UP_MS);
      }
      let isAlive = await look();
      log.info('watching');
      const endMs = performance.now() + durationMs;
      const isTimeUp = (): boolean => (recording?.last.snapshot.monotonicMs ?? endMs) >= endMs;
      for (let pauseMs = LOOK_INTERVAL_MS; isAlive && !this.isStopped && !isTimeUp(); ) {
        await this.sampleUntil(Math.min(performance.now() + pauseMs, endMs), recording);
        const before = process.cpuUsage();
        isAlive = await look();
        pauseMs = Math.max(LOOK_INTERVAL_MS, cpuMsSince(before) * PAUSE_PER_COST);
      }
      return { recording, hasEnded: !isAlive || !target.members(), bpfRemedy };
    } finally {
      await sampler.close();
    }
  }

  /** The pauses are random, so that no round keeps step with a timer of the target's. */
  private async sampleUntil(endMs: number, recording: Recording | undefined): Promise<void> {
    while (!this.isStopped && performance.now() < endMs) {
      await this.alarm.sleep(Math.min(this.nextRoundMs, endMs) - performance.now());
      if (this.isStopped || performance.now() < this.nextRoundMs) continue;
      const before = process.cpuUsage();
      recording?.sampleThreads();
      const pauseMs = Math.max(ROUND_INTERVAL_MS, cpuMsSince(before) * PAUSE_PER_COST);
      this.nextRoundMs = performance.now() + pauseMs * (0.5 + Math.random());
    }
  }
}
