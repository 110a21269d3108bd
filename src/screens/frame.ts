/**
 * What an expression sees of one target over one window. A value that is not known is NaN.
 * The evaluator is handed the same object for every target, so it keeps nothing of it.
 */
export interface Frame {
  /** By counter index, in raw counts: since counting began, and over the window. */
  readonly totals: Float64Array;
  readonly deltas: Float64Array;
  seconds: number;
  /** CPU_TOT, CPU_USER and CPU_SYS: 100 is one CPU kept busy. */
  cpuPercent: number;
  userPercent: number;
  systemPercent: number;
  /** PROC_ID and NUM_THREADS; NaN at scopes where they mean nothing. */
  lastCpu: number;
  threadCount: number;
  /** `host`, `socket`, `core`… Some vendor metrics hold only for whole cores or sockets, and have no value elsewhere. */
  scope?: string | undefined;
}

/**
 * Returns a finite number, or one of the two values below, which say why there is none. They are numbers, and no
 * union or object, because results are stored in Float64Arrays, thousands at each window. Outputs export only
 * finite numbers; `top` alone shows the difference, as tiptop does.
 */
export type Evaluator = (frame: Frame) => number;

/** An operand is not known, which is all that NaN means here. `top` shows `?`. It wins over `UNDEFINED`. */
export const UNKNOWN = Number.NaN;

/** The operands are known, but the formula divides by zero (0/0 too) or overflows. `top` shows `-`. */
export const UNDEFINED = Number.POSITIVE_INFINITY;
