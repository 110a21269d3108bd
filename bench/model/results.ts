export const RESULTS_FILE = 'build/bench-model.json';

/** The guest's nanoseconds for a context switch, in each of several runs. */
export interface ModelTimes {
  readonly readNs: number;
  readonly bare: readonly number[];
  readonly capped: readonly number[];
  readonly uncapped: readonly number[];
  readonly peer: readonly number[];
}
