import { HeldCommand } from '../engine/kernel/held-command.js';
import type { InheritedState } from '../engine/kernel/inherited-state.js';
import { type Kernel, loadKernel } from '../engine/kernel/kernel.js';
import { requireOwnPids } from '../host/tasks.js';
import { HostError } from '../support/errors.js';
import { printable, quoted } from '../support/printable.js';
import { PerfSource } from './counting/perf-source.js';
import type { CounterSource, SourceRequest } from './counting/source.js';
import type { StatEvent } from './event.js';
import type { Job } from './job.js';
import type { Arguments } from './options/arguments.js';
import { dumpsAttributes } from './options/display.js';
import { Run, type RunContext } from './run.js';
import type { EventSetup } from './selection.js';
import { describeSignal } from './signals.js';
import { placesOf } from './target.js';

/** Sets up each run: its hooks, its command and its counters. */
export class Session {
  private readonly kernel = loadKernel<Kernel & { syncFileSystems(): void }>();

  constructor(
    private readonly args: Arguments,
    private readonly setup: EventSetup,
    private readonly job: Job,
    private readonly context: RunContext,
    private readonly inherited: InheritedState,
  ) {}

  /** Gives the command's status. */
  async runOnce(): Promise<number> {
    const { schedule, sink, signals } = this.context;
    const before = schedule.pre === undefined ? 0 : await this.shell(schedule.pre);
    if (signals.received) return 0;
    if (before !== 0)
      throw new HostError(`the --pre command ${quoted(schedule.pre ?? '')} failed; nothing was run`);
    if (schedule.sync) this.kernel.syncFileSystems();
    const status = await this.measure();
    if (schedule.post !== undefined && (await this.shell(schedule.post)) !== 0) {
      sink.notice(`hwc-exporter: the --post command ${quoted(schedule.post)} failed`);
    }
    return status;
  }

  private async measure(): Promise<number> {
    const { command: argv } = this.args;
    const command = argv.length > 0 ? this.hold(argv) : undefined;
    let source: CounterSource | undefined;
    try {
      source = await this.openSource(command);
      const end = await new Run(this.context, source, command).perform();
      if (end?.signal) this.context.sink.notice(`${printable(argv[0] ?? '')}: ${describeSignal(end.signal)}`);
      return end?.code ?? 0;
    } finally {
      command?.cancel();
      command?.kill('SIGTERM');
      source?.close();
    }
  }

  private hold(argv: readonly string[]): HeldCommand {
    const command = new HeldCommand(argv, this.inherited);
    this.context.signals.command = command;
    return command;
  }

  private async shell(script: string): Promise<number> {
    const shell = this.hold(['/bin/sh', '-c', script]);
    shell.release();
    const { code, signal } = await shell.ended;
    return code || signal;
  }

  private async openSource(command: HeldCommand | undefined): Promise<CounterSource> {
    const { args, job, setup, context } = this;
    // perf_event_open takes the pids of our namespace, and the bpf engine those of procfs.
    const idsFromProcfs = ['processes', 'threads', 'all-threads'].includes(job.target.kind);
    if (args.has('bpf-counters') ? job.target.kind === 'command' : idsFromProcfs)
      requireOwnPids(setup.catalog.paths.procfs, 'tasks');
    const request: SourceRequest = {
      ...job,
      kernel: await this.countingKernel(),
      paths: setup.catalog.paths,
      sink: context.sink,
      places: placesOf(job.target, setup.catalog.paths, command?.pid),
      commandEnd: command?.ended,
      inherit: !args.has('no-inherit'),
      fromStart: context.schedule.delay === 0,
    };
    const Chosen = await this.sourceClass();
    const isFromFiles = ({ accounted }: StatEvent): boolean =>
      accounted !== undefined && !(accounted.hook && args.has('bpf-counters'));
    if (!job.groups.some(({ events }) => events.some(isFromFiles))) return new Chosen(request);
    const { AccountedSource } = await import('./counting/accounted/accounted-source.js');
    return new AccountedSource(request, isFromFiles, (rest) => new Chosen(rest));
  }

  private async countingKernel(): Promise<Kernel> {
    if (!dumpsAttributes(this.args)) return this.kernel;
    const { withAttrDump } = await import('./counting/attr-dump.js');
    return withAttrDump(this.kernel, (text) => this.context.sink.detail(text));
  }

  private async sourceClass(): Promise<new (request: SourceRequest) => CounterSource> {
    if (this.args.has('bpf-prog')) return (await import('./counting/program-source.js')).ProgramSource;
    if (this.args.has('bpf-counters')) return (await import('./counting/bpf-source.js')).BpfSource;
    return PerfSource;
  }
}
