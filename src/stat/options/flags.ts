export interface Flag {
  readonly short?: string;
  /** The name of its value; without one it is a switch, which `--no-` turns off. */
  readonly value?: string;
  /** The value can only be joined with `=`, and may be left out. */
  readonly optional?: true;
  readonly help: string;
  /** Not one of perf's, so it never takes an abbreviation away from them. */
  readonly own?: true;
}

export const FLAGS = {
  event: { short: 'e', value: 'EVENTS', help: 'Count these events. Repeats.' },
  filter: {
    value: 'FILTER',
    help: 'Count only the hits that pass this, for the tracepoints of the last -e.',
  },
  detailed: { short: 'd', help: 'Add cache events. Repeats, up to three times.' },
  group: { short: 'g', help: 'Put all events in one group.' },
  null: { short: 'n', help: 'Count nothing, and only time the command.' },
  'all-user': { help: 'Count user mode only.' },
  'all-kernel': { help: 'Count kernel mode only.' },
  scale: { short: 'c', help: 'Scale multiplexed counts (the default; --no-scale shows them raw).' },
  cputype: { value: 'TYPE', help: 'On a hybrid CPU, count on this kind of core only.' },
  'pmu-filter': { value: 'PMU', help: 'Of an event that several PMUs have, count on this one only.' },
  metrics: { short: 'M', value: 'LIST', help: 'Show these screens or metrics. Repeats.' },
  'metric-no-group': { help: "Do not put a metric's events in a group." },
  'metric-no-merge': { help: 'Do not share events between metrics.' },
  'metric-no-threshold': { help: 'Do not add the events that only a threshold needs.' },
  'tpebs-mode': {
    value: 'MODE',
    help: "Take the vendor's mean, min or max for a metric's retirement latencies.",
  },
  'record-tpebs': { help: 'No effect but a warning: retirement latencies are never sampled.' },
  topdown: { help: 'Show the top-down shares.' },
  'td-level': { value: 'N', help: 'The level of --topdown; 0 is the deepest.' },
  transaction: { short: 'T', help: 'Show transactional-memory metrics.' },
  'smi-cost': { help: 'Show the cost of system management interrupts.' },
  iostat: { value: 'PORTS', optional: true, help: 'Show the traffic of PCIe root ports; =list names them.' },
  'pfm-events': { value: 'EVENTS', help: "Count these events, in libpfm4's syntax. Repeats." },

  pid: { short: 'p', value: 'PIDS', help: 'Count these processes.' },
  tid: { short: 't', value: 'TIDS', help: 'Count these threads.' },
  'all-cpus': { short: 'a', help: 'Count all CPUs (the default without a command).' },
  cpu: { short: 'C', value: 'CPUS', help: 'Count these CPUs.' },
  'no-inherit': { short: 'i', help: 'Do not count new children and threads.' },
  cgroup: { short: 'G', value: 'NAMES', help: 'Count the events before it in these cgroups, one each.' },
  'for-each-cgroup': { value: 'NAMES', help: 'Count all events in each of these cgroups, or patterns.' },
  'bpf-counters': { help: 'Count with the bpf engine.' },
  'bpf-attr-map': { value: 'PATH', help: 'No effect: each run has its own counters, and pins no map.' },
  'bpf-prog': { short: 'b', value: 'IDS', help: 'Count inside these BPF programs.' },

  repeat: { short: 'r', value: 'N', help: 'Run N times, and show means; 0 runs until interrupted.' },
  table: { help: 'With -r, show the time of each run.' },
  pre: { value: 'COMMAND', help: 'Run this shell command before each run.' },
  post: { value: 'COMMAND', help: 'Run this shell command after each run.' },
  sync: { short: 'S', help: 'Flush file systems before each run.' },
  delay: { short: 'D', value: 'MS', help: 'Start counting after this long; -1 waits for --control.' },
  control: { value: 'CHANNEL', help: 'Take enable and disable from fd:CTL[,ACK] or fifo:CTL[,ACK].' },
  'interval-print': { short: 'I', value: 'MS', help: 'Show the counts of each interval.' },
  'interval-count': { value: 'N', help: 'Stop counting after N intervals.' },
  'interval-clear': { help: 'Clear the screen before each interval.' },
  summary: { help: 'With -I, end with the totals.' },
  'no-csv-summary': { help: 'Leave the word "summary" out of those totals in CSV.' },
  timeout: { value: 'MS', help: 'Stop after this long, and end the command.' },

  'no-aggr': { short: 'A', help: 'Show each CPU.' },
  'no-merge': { help: 'Show each PMU that an event matches.' },
  'hybrid-merge': { help: 'Add up the kinds of core of a hybrid CPU.' },
  'per-socket': { help: 'Show each socket.' },
  'per-die': { help: 'Show each die.' },
  'per-cluster': { help: 'Show each cluster.' },
  'per-cache': {
    value: 'LEVEL',
    optional: true,
    help: 'Show each cache of a level such as L2, or the last.',
  },
  'per-core': { help: 'Show each core.' },
  'per-node': { help: 'Show each NUMA node.' },
  'per-thread': { help: 'Show each thread.' },
  'percore-show-thread': { help: "With -A, show a percore event's sum on each thread of the core." },
  'no-affinity': { help: 'No effect: stat never changes its affinity.' },

  'big-num': { short: 'B', help: 'Group digits as the locale does (the default; see --no-big-num).' },
  'field-separator': { short: 'x', value: 'SEP', help: 'Write CSV with this separator.' },
  'json-output': { short: 'j', help: 'Write a JSON object on each line.' },
  'metric-only': { help: 'Show only the metrics, side by side.' },
  output: { short: 'o', value: 'FILE', help: 'Write to this file. After record, it names the recording.' },
  append: { help: 'Add to the file of -o.' },
  'log-fd': { value: 'FD', help: 'Write to this descriptor, not to standard error.' },
  'hide-zero-events': { help: 'Leave out the lines whose count is 0.' },
  quiet: { help: 'Write no counts, and no warnings.' },
  verbose: {
    short: 'v',
    help: 'Say why an event is not counted, and show raw readings. Twice, show what is opened.',
  },
  input: { value: 'FILE', help: 'After report, where it is also -i: the recording to read.' },
  help: { short: 'h', help: 'Show this help.' },

  html: { own: true, value: 'FILE', help: 'After report: write one self-contained page with charts.' },
  'screens.file': { own: true, value: 'FILE', help: 'A .tiptoprc or YAML file of screens for -M. Repeats.' },
  'events.dir': { own: true, value: 'DIR', help: "A folder of vendors' event and metric files." },
  'events.guests': {
    own: true,
    value: 'MODE',
    help: 'Whether hardware events count inside virtual machines: include or exclude.',
  },
  'cpu-id': { own: true, value: 'ID', help: 'Choose those files for this CPU, such as GenuineIntel-6-8F.' },
  'path.procfs': { own: true, value: 'DIR', help: 'Where procfs is mounted.' },
  'path.sysfs': { own: true, value: 'DIR', help: 'Where sysfs is mounted.' },
  'path.cgroupfs': { own: true, value: 'DIR', help: 'Where the cgroup tree is mounted.' },
} as const satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;

export const FLAG_LIST = Object.entries(FLAGS) as readonly (readonly [FlagName, Flag])[];

/** As help shows it: `-e, --event <EVENTS>`. */
export function spellingOf(name: FlagName, { short, value, optional }: Flag): string {
  const argument = value === undefined ? '' : optional ? `[=${value}]` : ` <${value}>`;
  return `${short ? `-${short}, ` : ''}--${name}${argument}`;
}
