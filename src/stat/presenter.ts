import { type AggregationRules, Aggregator, Runs } from './aggregator.js';
import type { Display } from './options/display.js';
import { CsvPrinter } from './output/csv.js';
import { HumanPrinter } from './output/human.js';
import { JsonPrinter } from './output/json.js';
import type { Printer } from './output/printer.js';
import type { Sink } from './output/sink.js';
import type { Period } from './rows.js';
import type { Round, Sample, SampleAxes, Times } from './sample.js';

const PRINTERS = { human: HumanPrinter, csv: CsvPrinter, json: JsonPrinter };

/** Is told of runs as they happen, or as a recording replays them. */
export interface Observer {
  begin(axes: SampleAxes): void;
  interval(sample: Sample, seconds: number): void;
  end(sample: Sample, times: Times): void;
}

export interface Presentation extends AggregationRules {
  readonly display: Display;
  readonly sink: Sink;
  readonly title: string;
  readonly runs: number;
  /** For all the threads of a host, of which most do nothing. */
  readonly hidesZeros: boolean;
}

/** Shows intervals as they come, and keeps finished runs until `showTotals`. */
export class Presenter implements Observer {
  private aggregator: Aggregator | undefined;
  private printer: Printer | undefined;
  private previous: Round | undefined;
  private finished = new Runs();

  constructor(private readonly how: Presentation) {}

  begin(axes: SampleAxes): void {
    const { display, sink, aggregation, metrics = [], runs } = this.how;
    this.aggregator = new Aggregator(axes, this.how);
    this.printer ??= new PRINTERS[display.format]({
      ...display,
      kind: aggregation.kind,
      hasCgroups: axes.events.some(({ cgroup }) => cgroup),
      hasNoise: runs > 1,
      unitWidth: Math.max(4, ...axes.events.map(({ unit }) => unit.length)),
      isColoured: metrics.length > 0 && sink.isColoured,
    });
    this.previous = undefined;
  }

  interval(sample: Sample, seconds: number): void {
    const period = this.aggregator?.period({ sample, seconds }, this.previous);
    this.previous = { sample, seconds };
    if (period && this.printer) this.how.sink.write(this.printer.interval(this.shown(period), seconds));
  }

  end(sample: Sample, times: Times): void {
    if (this.aggregator && (!this.previous || this.how.display.summary))
      this.finished.add(this.aggregator.period({ sample, seconds: times.elapsed }), times);
  }

  showTotals(): void {
    const { finished, printer, how } = this;
    this.finished = new Runs();
    if (printer && finished.times.length > 0)
      how.sink.write(printer.totals(this.shown(finished.mean(how)), how.title, finished.times));
  }

  private shown(period: Period): Period {
    if (!this.how.hidesZeros) return period;
    return { ...period, rows: period.rows.filter(({ at }) => period.value[at]) };
  }
}
