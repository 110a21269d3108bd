import type { Aggregation } from './aggregation.js';
import { Aggregator, type Count } from './aggregator.js';
import type { Display } from './options/display.js';
import type { Times } from './output/footer.js';
import { numberStyleOf } from './output/numbers.js';
import { Printer, shapeOf } from './output/printer.js';
import type { Sink } from './output/sink.js';
import { averageRuns } from './repeats.js';
import { type Metric, type Period, rowsOf, type StatRow } from './rows.js';
import { type CpuLookup, type Sample, type SampleAxes, sampleSince } from './sample.js';

/** Is told of runs as they happen, or as a recording replays them. Samples count from the start of the run. */
export interface Observer {
  begin(axes: SampleAxes): void;
  interval(sample: Sample, seconds: number): void;
  end(sample: Sample, times: Times): void;
}

export interface Presentation {
  readonly display: Display;
  readonly sink: Sink;
  readonly title: string;
  readonly aggregation: Aggregation;
  readonly cpuOf: CpuLookup;
  readonly scaled: boolean;
  readonly metrics: readonly Metric[];
  readonly runs: number;
  /** Whether the counts are all that the CPUs did, which some metrics need. */
  readonly countsCpus: boolean;
  /** For all the threads of a host, of which most do nothing. */
  readonly hidesZeros: boolean;
}

/** Shows intervals as they come, and keeps finished runs until `showTotals`. */
export class Presenter implements Observer {
  private aggregator: Aggregator | undefined;
  private printer: Printer | undefined;
  private previous: { sample: Sample; seconds: number } | undefined;
  private readonly finished: { counts: Count[]; times: Times }[] = [];

  constructor(private readonly how: Presentation) {}

  begin(axes: SampleAxes): void {
    const { display, sink, aggregation, cpuOf, scaled, metrics, runs } = this.how;
    const style = {
      numbers: numberStyleOf(process.env),
      groupDigits: display.groupDigits,
      colour: metrics.length > 0 && sink.isColoured,
    };
    this.aggregator = new Aggregator(axes, aggregation, cpuOf, scaled);
    this.printer ??= new Printer(display, shapeOf(axes.events, aggregation.kind, runs), style);
    this.previous = undefined;
  }

  interval(sample: Sample, seconds: number): void {
    const rows = this.rows({
      counts: this.counts(sampleSince(this.previous?.sample ?? [], sample)),
      totals: () => this.counts(sample),
      seconds: seconds - (this.previous?.seconds ?? 0),
    });
    this.previous = { sample, seconds };
    this.how.sink.write(this.printer?.interval(rows, seconds) ?? '');
  }

  end(sample: Sample, times: Times): void {
    if (!this.previous || this.how.display.summary)
      this.finished.push({ counts: this.counts(sample), times });
  }

  showTotals(): void {
    const runs = this.finished.splice(0);
    if (runs.length === 0) return;
    const counts = averageRuns(runs.map((run) => run.counts));
    const times = runs.map((run) => run.times);
    const seconds = times.reduce((sum, { elapsed }) => sum + elapsed, 0) / runs.length;
    const rows = this.rows({ counts, totals: () => counts, seconds });
    this.how.sink.write(this.printer?.totals(rows, this.how.title, times) ?? '');
  }

  private counts(sample: Sample): Count[] {
    return this.aggregator?.counts(sample) ?? [];
  }

  private rows(period: Omit<Period, 'onCpus'>): StatRow[] {
    const rows = rowsOf({ ...period, onCpus: this.how.countsCpus }, this.how.metrics);
    return this.how.hidesZeros ? rows.filter(({ value }) => value) : rows;
  }
}
