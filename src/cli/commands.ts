export const COMMAND_SUMMARIES = {
  serve: 'Count, and serve /metrics (the default)',
  why: 'Say why a process, cgroup, pod or command is slow',
  top: 'Show the busiest tasks and their counters, as tiptop does',
  stat: 'Count a command, tasks or CPUs, as perf stat does',
  list: 'List events, screens and metrics',
  'download-events': "Download the vendor's event names and metrics for this CPU",
  doctor: 'Say what can be counted here, and why not',
  'check-config': 'Check config and screens files',
};

export type CommandName = keyof typeof COMMAND_SUMMARIES;

/** What a command's file exports. */
export interface Command {
  /** Takes the arguments after the command's name, and gives the exit status. */
  run(args: readonly string[]): Promise<number>;
}
