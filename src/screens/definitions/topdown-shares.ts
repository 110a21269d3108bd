/**
 * The level, name and header of each share, and the end of "Share of pipeline slots…". Intel's names and
 * thresholds serve for every vendor, so that one dashboard covers a mixed fleet.
 */
export const SHARES = [
  [1, 'frontend_bound', ' FRONT', 'that the front end left empty'],
  [1, 'bad_speculation', ' BADSP', 'lost to wrong speculation'],
  [1, 'backend_bound', ' BACK', 'that the back end could not take'],
  [1, 'retiring', ' RETIR', 'that did useful work'],
  [1, 'smt_contention', '  SMT', "given to the core's other thread"],
  [2, 'fetch_latency', ' FLAT', 'lost while the front end delivered nothing'],
  [2, 'fetch_bandwidth', '  FBW', 'lost while the front end delivered too little'],
  [2, 'branch_mispredicts', ' MISP', 'lost to mispredicted branches'],
  [2, 'machine_clears', '  CLR', 'lost to other restarts of the pipeline'],
  [2, 'memory_bound', '  MEM', 'lost waiting for caches and memory'],
  [2, 'core_bound', ' CORE', 'lost waiting for execution units'],
  [2, 'heavy_operations', ' HEAVY', 'that retired microcoded or other long instructions'],
  [2, 'light_operations', ' LIGHT', 'that retired simple instructions'],
] as const;

type FormulaByShare = Readonly<Partial<Record<(typeof SHARES)[number][1], string>>>;

export const THRESHOLDS: FormulaByShare = {
  frontend_bound: 'frontend_bound > 0.15',
  bad_speculation: 'bad_speculation > 0.15',
  backend_bound: 'backend_bound > 0.2',
  retiring: 'retiring > 0.7',
  fetch_latency: 'fetch_latency > 0.1 & frontend_bound > 0.15',
  fetch_bandwidth: 'fetch_bandwidth > 0.2',
  branch_mispredicts: 'branch_mispredicts > 0.1 & bad_speculation > 0.15',
  machine_clears: 'machine_clears > 0.1 & bad_speculation > 0.15',
  memory_bound: 'memory_bound > 0.2 & backend_bound > 0.2',
  core_bound: 'core_bound > 0.1 & backend_bound > 0.2',
  heavy_operations: 'heavy_operations > 0.1',
  light_operations: 'light_operations > 0.6',
};

/** How one family of CPUs arrives at the shares. The formulas are in perf's dialect. */
export interface TopdownMethod {
  readonly events: Readonly<Record<string, string>>;
  readonly terms: Readonly<Record<string, string>>;
  readonly shares: FormulaByShare;
}
