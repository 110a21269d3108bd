import type { CounterBank } from './counting/counter-bank.js';
import type { CounterSet } from './counting/counter-set.js';
import type { Reading } from './reading.js';
import type { CounterStatus, EngineHealth, EngineName } from './status.js';

export interface Engine {
  readonly name: EngineName;
  /** The first read finds the targets and starts counting. Calls must not overlap. */
  read(): Promise<Reading>;
  /** By counter index, as of the latest read. Without a scheduler they stay those of the layout. */
  readonly statuses?: readonly CounterStatus[];
  health(): EngineHealth;
  close(): Promise<void>;
}

/** What the counter scheduler needs of an engine. */
export interface SchedulableEngine extends Engine {
  readonly bank: CounterBank;
  /**
   * Credits the instructions so far to the groups that had the turn. `sets` are those whose targets may have
   * run, and `isRestricted` says whether groups may be disabled from now on.
   */
  endTurn(sets: readonly CounterSet[], isRestricted: boolean): Promise<void>;
}
