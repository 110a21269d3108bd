import type { TaskStat } from '../../host/tasks.js';
import { UNKNOWN } from '../../screens/frame.js';
import type { ScopeTable, Series } from '../../series/scope-table.js';
import type { Identity, TopRow } from '../rows.js';

export type SubjectOf = (series: Series, task: TaskStat | undefined) => Pick<TopRow, 'key' | 'identity'>;

/** A table whose gauges are the screen's columns, then CPU_TOT, and then any that are not shown. */
export interface RowSource {
  readonly table: ScopeTable;
  readonly columns: number;
  readonly subjectOf: SubjectOf;
}

/** A view of one row of a table. Most rows are idle and never shown, so it copies and looks up nothing until asked. */
export class LiveRow implements TopRow {
  readonly dead = false;
  private ownValues: readonly number[] | undefined;

  constructor(
    private readonly source: RowSource,
    private readonly at: number,
    private readonly series: Series,
  ) {}

  get key(): string {
    return this.source.subjectOf(this.series, this.task).key;
  }

  get identity(): Identity {
    return this.source.subjectOf(this.series, this.task).identity;
  }

  get task(): TaskStat | undefined {
    return this.source.table.tasks[this.at];
  }

  get values(): readonly number[] {
    this.ownValues ??= [...this.source.table.gauges.subarray(this.start, this.start + this.source.columns)];
    return this.ownValues;
  }

  get cpuPercent(): number {
    return this.source.table.gauges[this.start + this.source.columns] ?? UNKNOWN;
  }

  get coverage(): number {
    return this.source.table.coverage[this.at] ?? Number.NaN;
  }

  get origin(): NonNullable<TopRow['origin']> {
    return { scope: this.source.table.scope, series: this.series };
  }

  private get start(): number {
    const { gauges, series } = this.source.table;
    return (this.at * gauges.length) / series.length;
  }
}
