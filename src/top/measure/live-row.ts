import type { TaskStat } from '../../host/tasks.js';
import { UNKNOWN } from '../../screens/frame.js';
import type { ScopeTable, Series } from '../../series/scope-table.js';
import type { Identity, Row } from '../rows.js';

export type SubjectOf = (series: Series, task: TaskStat | undefined) => Pick<Row, 'key' | 'identity'>;

/** A view of one row of a table. Most rows are idle and never shown, so it copies and looks up nothing until asked. */
export class LiveRow implements Row {
  readonly dead = false;
  private ownValues: readonly number[] | undefined;

  constructor(
    private readonly table: ScopeTable,
    private readonly at: number,
    private readonly series: Series,
    private readonly subjectOf: SubjectOf,
  ) {}

  get key(): string {
    return this.subjectOf(this.series, this.task).key;
  }

  get identity(): Identity {
    return this.subjectOf(this.series, this.task).identity;
  }

  get task(): TaskStat | undefined {
    return this.table.tasks[this.at];
  }

  get values(): readonly number[] {
    this.ownValues ??= [...this.table.gauges.subarray(this.at * this.width, (this.at + 1) * this.width - 1)];
    return this.ownValues;
  }

  get cpuPercent(): number {
    return this.table.gauges[(this.at + 1) * this.width - 1] ?? UNKNOWN;
  }

  get coverage(): number {
    return this.table.coverage[this.at] ?? Number.NaN;
  }

  private get width(): number {
    return this.table.gauges.length / this.table.series.length;
  }
}
