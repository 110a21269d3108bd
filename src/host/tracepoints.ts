import { listDirectory, readInteger } from './files.js';
import { readMounts } from './mounts.js';
import type { HostPaths } from './paths.js';

// Beside the directories of systems and tracepoints lie these control files.
const CONTROL_FILES = ['enable', 'filter', 'header_event', 'header_page'];

function listNames(directory: string): string[] {
  return listDirectory(directory).filter((name) => !CONTROL_FILES.includes(name));
}

/** The `events` directory of tracefs. */
export class Tracepoints {
  readonly systems: readonly string[];

  constructor(private readonly directory: string) {
    this.systems = listNames(directory);
  }

  namesIn(system: string): string[] {
    return listNames(`${this.directory}/${system}`);
  }

  /** For `perf_event_attr.config`. Some of ftrace's own events have none. */
  id(system: string, name: string): number | undefined {
    return readInteger(`${this.directory}/${system}/${name}/id`);
  }
}

/** Undefined when tracefs is not mounted, or is closed to this user, as it is by default to all but root. */
export function findTracepoints(
  { procfs, sysfs }: HostPaths,
  mount?: () => string | undefined,
): Tracepoints | undefined {
  const mounted = readMounts(procfs).filter(({ type }) => type === 'tracefs');
  // Looking into debugfs makes the kernel mount tracefs there, so it comes last.
  const roots = [
    `${sysfs}/kernel/tracing`,
    ...mounted.map(({ directory }) => directory),
    `${sysfs}/kernel/debug/tracing`,
  ];
  for (const root of roots) {
    const tracepoints = new Tracepoints(`${root}/events`);
    if (tracepoints.systems.length > 0) return tracepoints;
  }
  const own = mount?.();
  return own === undefined ? undefined : new Tracepoints(`${own}/events`);
}
