// What the browser is given to draw, by a running exporter or from a recording. Names are already printable.

/** `ratio` is shown in percent, and `percent` already is. */
export type Unit =
  'number' | 'cores' | 'ratio' | 'percent' | 'per_second' | 'bytes_per_second' | 'hertz' | 'watts';

/** Null is unknown, and is drawn as a gap or a dash. */
export type Value = number | null;

export interface Measure {
  readonly id: string;
  readonly title: string;
  readonly unit: Unit;
  readonly help: string;
}

export interface Line {
  readonly name: string;
  /** One for each of the view's times. */
  readonly values: readonly Value[];
  /** Its value over the view's `range`, or over the whole of a recording. */
  readonly overall?: Value | undefined;
  /** Only in a recording: what each value was divided by, if that is not the length of its interval. */
  readonly divisors?: readonly Value[] | undefined;
}

export interface Chart extends Measure {
  readonly lines: readonly Line[];
  readonly isStacked?: boolean;
}

/** How a target's series ended, and when, in seconds since the epoch. */
export interface Ending {
  readonly time: number;
  /** Such as "ended", or "lost its series to busier targets". */
  readonly what: string;
}

export interface TargetLink {
  readonly scope: string;
  /** Its labels as a query string. Undefined for one that has no page. */
  readonly id: string | undefined;
  readonly name: string;
  readonly detail: string;
  readonly ending?: Ending | undefined;
}

export interface TableRow extends TargetLink {
  /** By column. */
  readonly values: readonly Value[];
  /** Of the table's sorted column, for the targets that have a history. */
  readonly history?: readonly Value[] | undefined;
  /** The title of its largest finding. */
  readonly finding?: string | undefined;
}

export interface Tab {
  readonly scope: string;
  readonly title: string;
  readonly count: number;
}

export interface Table {
  readonly tabs: readonly Tab[];
  readonly scope: string;
  readonly columns: readonly Measure[];
  /** The id of a column. */
  readonly sorted: string;
  /** In a live view, only those that the search finds. It covers all tabs, whose counts follow it. */
  readonly rows: readonly TableRow[];
  /** With a search: what has no series, and which flag would give it one. */
  readonly notes?: readonly string[];
}

export interface Heatmap {
  readonly title: string;
  readonly choices: readonly Measure[];
  readonly measure: Measure;
  readonly groups: readonly { readonly name: string; readonly rows: readonly (TargetLink & Line)[] }[];
}

export interface Share extends TargetLink {
  readonly share: number;
}

export interface Finding {
  readonly target: TargetLink;
  readonly title: string;
  readonly sentence: string;
  readonly evidence: string;
  readonly share: number;
  readonly isEstimate: boolean;
  /** The command that looks closer. */
  readonly command: string;
}

export interface Analysis {
  readonly findings: readonly Finding[];
  /** What could not be judged, each with its reason. */
  readonly unknown: readonly string[];
  /** What is said where there is no finding. */
  readonly verdict?: string | undefined;
}

export interface Range {
  readonly from: number;
  readonly to: number;
}

export interface View {
  /** In seconds: since the epoch in a live view, and since the start in a recording. */
  readonly times: readonly number[];
  /**
   * The time that the table, the findings and the neighbours cover. It is the windows between the query's `from`
   * and `to`, or else the last one, or all of a recording. With `until`, the view is as it was at that time.
   */
  readonly range?: Range;
  /** Undefined for the overview. */
  readonly target?:
    | (TargetLink & { readonly kind: string; readonly parents: readonly TargetLink[] })
    | undefined;
  readonly notes: readonly string[];
  readonly charts: readonly Chart[];
  readonly heatmap?: Heatmap | undefined;
  readonly table?: Table | undefined;
  readonly analysis?: Analysis | undefined;
  readonly neighbours?: readonly { readonly title: string; readonly shares: readonly Share[] }[];
  /** Only in a live view. */
  readonly intervalMs?: number;
}

/** What a report has within it. The values of rows and heatmaps are taken from the targets' charts. */
export interface RecordedViews {
  readonly overview: View;
  readonly targets: Readonly<Record<string, View>>;
}

/** Every answer of `/view.json` has this header, with the exporter's start in milliseconds since the epoch. */
export const STARTED_HEADER = 'Hwc-Exporter-Started';

/** Five digits are more than any chart shows, and keep the JSON short. */
export function shownValue(value: number | undefined): Value {
  return value !== undefined && Number.isFinite(value) ? Number(value.toPrecision(5)) : null;
}

export const isKnown = (value: Value | undefined): value is number => typeof value === 'number';
