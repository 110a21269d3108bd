import type { PerfEvent } from '../events/event.js';
import type { Where } from '../support/errors.js';
import type { Expression } from './expression/syntax.js';

/** The screen that `serve` exports by default. Its metrics take no prefix. */
export const OVERVIEW = 'overview';

/** Says where an item, or one of its fields, was written: `file:line`. */
export type Locate = (field?: string) => Where;

/** The definitions are what a file says, word for word, under the names of tiptop's attributes. */
export interface CounterDefinition {
  readonly alias?: string | undefined;
  readonly type?: string | undefined;
  readonly config?: string | undefined;
  /** In perf's syntax, instead of `type` and `config`. */
  readonly event?: string | undefined;
  readonly arch?: string | undefined;
  readonly model?: string | undefined;
  readonly locate?: Locate;
}

export interface ColumnDefinition {
  readonly header?: string | undefined;
  readonly format?: string | undefined;
  readonly expr?: string | undefined;
  readonly desc?: string | undefined;
  readonly metric?: string | undefined;
  readonly locate?: Locate;
}

export interface ScreenDefinition {
  readonly name: string;
  readonly desc?: string | undefined;
  readonly counters: readonly CounterDefinition[];
  readonly columns: readonly ColumnDefinition[];
  readonly locate?: Locate;
}

export type CounterSource =
  | { readonly event: string }
  | { readonly type: number; readonly config: bigint }
  /** An event of a screen that was made for this host. It is exported as a counter only if it has a `metric`. */
  | { readonly resolved: PerfEvent; readonly metric: string | undefined };

export interface ScreenCounter {
  readonly alias: string;
  readonly source: CounterSource;
  /** For messages: `file:line`, or the name of a built-in screen. */
  readonly location: Where;
}

/** How perf prints a metric: its value times `factor`, then the unit and the name. */
export interface Presentation {
  readonly name: string;
  readonly factor: number;
  readonly unit: string;
}

export interface Column {
  /** The header includes its padding. */
  readonly header: string;
  /** A printf format that `formatValue` accepts. */
  readonly format: string;
  readonly description: string | undefined;
  /** The expression as it was written. */
  readonly formula: string;
  readonly expression: Expression;
  readonly metric: string | undefined;
  readonly shown?: Presentation;
  /** 1 when the value deserves attention. */
  readonly threshold?: Expression | undefined;
}

/** A screen as it stands on this CPU. Every name in its columns is a variable or one of its counters. */
export interface Screen {
  readonly name: string;
  readonly description: string | undefined;
  readonly counters: readonly ScreenCounter[];
  readonly columns: readonly Column[];
  /** The whole definition, so that it can be saved without loss. It is empty for a screen made for this host. */
  readonly definition: ScreenDefinition;
  /** Why this host can count none of it. */
  readonly unavailable?: string | undefined;
  /** Whether it reads an uncore PMU, which no task or cgroup has. */
  readonly perSocket?: boolean;
  /** Why some of a vendor's group is missing. */
  readonly omissions?: readonly string[];
}

/** What a loader has to say, each line starting with `file:line`. */
export interface Remarks {
  /** Mistakes, for which something was dropped. */
  readonly warnings: string[];
  /** Harmless things, such as a counter for another model. */
  readonly notes: string[];
}

/** The screens of one file, or of a config's `screens.inline`. */
export interface DefinedScreens extends Remarks {
  readonly screens: Screen[];
}
