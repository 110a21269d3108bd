import { LaunchError, readInheritedState } from '../engine/kernel/held-command.js';
import type { InheritedState } from '../engine/kernel/inherited-state.js';
import { Topology } from '../host/topology.js';
import { Alarm } from '../support/alarm.js';
import { UsageError } from '../support/errors.js';
import { jobOf } from './job.js';
import type { Arguments } from './options/arguments.js';
import { displayOf } from './options/display.js';
import { scheduleOf } from './options/schedule.js';
import { Sink } from './output/sink.js';
import { type Observer, Presenter } from './presenter.js';
import type { RunContext } from './run.js';
import type { EventSetup } from './selection.js';
import { Session } from './session.js';
import { Signals } from './signals.js';
import { hasEnded } from './target.js';

/** perf's status when the command cannot be run. */
const NOT_RUN = 255;

/** The exit status, or the signal to die of. */
export type Outcome = number | NodeJS.Signals;

async function repeat(
  session: Session,
  { schedule, signals }: RunContext,
  presenter: Presenter,
): Promise<number> {
  let status = 0;
  for (let run = 0; !signals.received && (schedule.runs === 0 || run < schedule.runs); run++) {
    status = await session.runOnce();
    if (schedule.runs === 0) presenter.showTotals();
  }
  presenter.showTotals();
  return status;
}

/** A number that the caller did not open may well be one of Node's own descriptors. */
function checkDescriptors(args: Arguments, { descriptors, isNoted }: InheritedState): void {
  const ofControl = /^fd:(.*)/.exec(args.value('control') ?? '')?.[1]?.match(/\d+/g) ?? [];
  const stray = [...args.values('log-fd'), ...ofControl].find(
    (number) => !descriptors.includes(Number(number)),
  );
  if (isNoted && stray)
    throw new UsageError(`descriptor ${stray} is not open; open it as in "${stray}>FILE"`);
}

export async function count(args: Arguments, setup: EventSetup): Promise<Outcome> {
  const {
    catalog: { paths },
    metrics,
    warnings,
  } = setup;
  const schedule = scheduleOf(args);
  const display = displayOf(args);
  const inherited = readInheritedState();
  checkDescriptors(args, inherited);
  const job = jobOf(args, setup);
  const { target, aggregation } = job;
  const sink = new Sink(display);
  for (const warning of warnings) sink.notice(`hwc-exporter: ${warning}`);
  const overridden = args.has('all-cpus') ? 'SYSTEM' : args.has('cpu') && 'CPU';
  if (overridden && (args.has('pid') || args.has('tid')))
    sink.notice(`PID/TID switch overriding ${overridden}`);

  const scaled = args.state('scale') ?? true;
  const topology = new Topology(paths.sysfs);
  const presenter = new Presenter({
    display,
    sink,
    title: target.title,
    aggregation,
    cpuOf: (id) => topology.cpu(id),
    scaled,
    metrics,
    runs: schedule.runs,
    countsCpus: target.kind === 'cpus',
    hidesZeros: target.kind === 'all-threads',
  });
  let observers: Observer[] = [presenter];
  if (args.action === 'record') {
    const { Recorder } = await import('./recording/recorder.js');
    const path = args.flags.findLast(({ name, late }) => name === 'output' && late)?.value;
    const settings = { aggregation: aggregation.kind, interval: schedule.interval, scaled };
    const recorder = new Recorder(path, settings, paths.sysfs);
    // As in perf, a stream's counts are shown by its reader alone.
    observers = recorder.isStream ? [recorder] : [recorder, presenter];
  }
  const alarm = new Alarm();
  const channel = args.value('control');
  const control =
    channel === undefined ? undefined : new (await import('./control.js')).Control(channel, alarm.ring);
  const signals = new Signals(inherited.ignoredSignals, alarm.ring);
  const context: RunContext = {
    schedule,
    sink,
    alarm,
    signals,
    control,
    observers,
    countsCommand: target.kind === 'command',
    targetHasEnded: () => hasEnded(target, paths),
  };
  try {
    const status = await repeat(new Session(args, setup, job, context, inherited), context, presenter);
    // As in perf, an interrupt that the command dealt with leaves the command's status.
    const isHandled = signals.received === 'SIGINT' && args.command.length > 0 && schedule.runs === 1;
    return isHandled ? status : (signals.received ?? status);
  } catch (error) {
    if (!(error instanceof LaunchError)) throw error;
    sink.notice(`hwc-exporter: ${error.message}`);
    return NOT_RUN;
  } finally {
    control?.close();
    sink.close();
  }
}
