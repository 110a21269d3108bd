import { addRawCounts, NOT_COUNTED } from '../engine/counting/raw-count.js';
import type { CommandEnd, HeldCommand } from '../engine/kernel/held-command.js';
import type { Alarm } from '../support/alarm.js';
import { printable, quoted } from '../support/printable.js';
import type { Control } from './control.js';
import type { CounterSource } from './counting/source.js';
import type { ToolEvent } from './event.js';
import type { Schedule } from './options/schedule.js';
import type { Sink } from './output/sink.js';
import type { Observer } from './presenter.js';
import type { Sample, Times } from './sample.js';
import type { Signals } from './signals.js';

/** How often the tasks of -p and -t are looked for. A command's end rings the alarm. */
const WATCH_MS = 100;

/** On the clock that a command's end is given on. */
const nowMs = (): number => Number(process.hrtime.bigint()) / 1e6;

export interface RunContext {
  readonly schedule: Schedule;
  readonly sink: Sink;
  readonly alarm: Alarm;
  readonly signals: Signals;
  readonly control: Control | undefined;
  readonly observers: readonly Observer[];
  /** Whether the command is what is counted. */
  readonly countsCommand: boolean;
  readonly targetHasEnded: () => boolean;
}

/** One measurement, from the command's release to its end. */
export class Run {
  private end: CommandEnd | undefined;
  private startMs = 0;
  private intervals = 0;

  constructor(
    private readonly context: RunContext,
    private readonly source: CounterSource,
    private readonly command: HeldCommand | undefined,
  ) {
    void command?.ended.then((end) => {
      this.end = end;
      context.alarm.ring();
    });
  }

  async perform(): Promise<CommandEnd | undefined> {
    const { schedule, observers, signals } = this.context;
    for (const observer of observers) observer.begin(this.source);
    await this.start();
    const cause = await this.watch();
    // A command's counters stop with it; any others run until they are disabled.
    const stopMs = this.end && this.context.countsCommand ? Number(this.end.endedAt) / 1e6 : nowMs();
    await this.source.setEnabled(false);
    const elapsed = Math.max(0, stopMs - this.startMs) / 1000;
    const isPartial = schedule.interval !== undefined && cause !== 'intervals';
    if (isPartial) await this.showInterval();

    if (cause === 'timeout' || (cause === 'ended' && signals.received)) this.command?.kill('SIGTERM');
    const end = await this.command?.ended;
    const usage = this.context.countsCommand ? end : undefined;
    const times = { elapsed, user: usage?.userSeconds, system: usage?.systemSeconds };
    const sample = this.withTools(await this.source.read(), times);
    if (this.context.sink.isVerbose) this.showRaw(sample);
    for (const observer of observers) observer.end(sample, times);
    return end;
  }

  private async start(): Promise<void> {
    const { schedule, sink, alarm } = this.context;
    if (schedule.delay !== 0) sink.notice('Events disabled');
    else if (!this.source.startsOnExec) await this.source.setEnabled(true);
    this.startMs = nowMs();
    this.command?.release();
    if (schedule.delay <= 0) return;

    const dueMs = this.startMs + schedule.delay;
    while (nowMs() < dueMs && !this.hasEnded()) await alarm.sleep(Math.min(dueMs - nowMs(), WATCH_MS));
    if (this.hasEnded()) return;
    await this.source.setEnabled(true);
    this.startMs = nowMs();
    sink.notice('Events enabled');
  }

  private hasEnded(): boolean {
    const { signals, schedule, targetHasEnded } = this.context;
    if (!this.command) return signals.received !== undefined || targetHasEnded();
    // A command that outlives a signal is counted to its end, unless intervals are being watched.
    return this.end !== undefined || (signals.received !== undefined && schedule.interval !== undefined);
  }

  private async watch(): Promise<'ended' | 'timeout' | 'intervals'> {
    const { interval = Infinity, intervalCount = Infinity, timeout = Infinity } = this.context.schedule;
    const watchMs = this.command ? Infinity : WATCH_MS;
    // Deadlines count from the start, so a late interval does not delay the next.
    for (let dueMs = interval; ; ) {
      await this.handleControlCommands();
      if (this.hasEnded()) return 'ended';
      const passedMs = nowMs() - this.startMs;
      if (passedMs >= timeout) return 'timeout';
      if (passedMs >= dueMs) {
        await this.showInterval();
        if (++this.intervals >= intervalCount) return 'intervals';
        dueMs = (Math.floor(passedMs / interval) + 1) * interval;
      }
      await this.context.alarm.sleep(Math.min(this.startMs + Math.min(dueMs, timeout) - nowMs(), watchMs));
    }
  }

  private async handleControlCommands(): Promise<void> {
    const { control, sink, schedule } = this.context;
    for (const command of control?.commands.splice(0) ?? []) {
      const isSwitch = command === 'enable' || command === 'disable';
      if (isSwitch) {
        await this.source.setEnabled(command === 'enable');
        sink.notice(`Events ${command}d`);
      } else if (command !== 'ping') {
        sink.notice(`hwc-exporter: --control: ${quoted(command)} is ignored; send enable, disable or ping`);
      }
      control?.acknowledge();
      if (isSwitch && schedule.interval !== undefined) await this.showInterval();
    }
  }

  private async showInterval(): Promise<void> {
    const elapsed = (nowMs() - this.startMs) / 1000;
    const sample = this.withTools(await this.source.read(), { elapsed });
    for (const observer of this.context.observers) observer.interval(sample, elapsed);
  }

  private withTools(sample: Sample, { elapsed, user, system }: Times): Sample {
    const seconds: Record<ToolEvent, number | undefined> = {
      duration_time: elapsed,
      user_time: user,
      system_time: system,
    };
    this.source.events.forEach(({ tool }, event) => {
      if (!tool) return;
      const value = Math.round((seconds[tool] ?? 0) * 1e9);
      const time = seconds[tool] === undefined ? 0 : value || 1;
      // It is counted once, in the first place.
      sample.clear(event);
      sample.add(event, 0, { value, enabled: time, running: time });
    });
    return sample;
  }

  private showRaw(sample: Sample): void {
    const { events, places } = this.source;
    events.forEach(({ name, unsupported }, event) => {
      const rawCounts = places.map((_, place) => sample.get(event, place) ?? NOT_COUNTED);
      const { value, enabled, running } = rawCounts.reduce(addRawCounts, NOT_COUNTED);
      if (!unsupported) this.context.sink.detail(`${printable(name)}: ${value} ${enabled} ${running}`);
    });
  }
}
