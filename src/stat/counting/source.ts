import type { CommandEnd } from '../../engine/kernel/held-command.js';
import type { Kernel } from '../../engine/kernel/kernel.js';
import type { HostPaths } from '../../host/paths.js';
import type { Aggregation } from '../aggregation.js';
import type { CgroupNames } from '../cgroups.js';
import type { StatGroup } from '../event.js';
import type { Sink } from '../output/sink.js';
import type { Place, Sample, SampleAxes } from '../sample.js';
import type { StatTarget } from '../target.js';

/** Counters that are open, and off at first. Calls must not overlap. */
export interface CounterSource extends SampleAxes {
  /** Whether the kernel turns them on by itself, at the command's exec. */
  readonly startsOnExec?: boolean;
  setEnabled(enabled: boolean): Promise<void>;
  /** Gives a new sample of the counts since the counters were opened. Tool events are left to the caller. */
  read(): Promise<Sample>;
  close(): void;
}

export interface SourceRequest {
  readonly kernel: Kernel;
  readonly paths: HostPaths;
  readonly sink: Pick<Sink, 'notice' | 'detail'>;
  readonly hasCorePmu: boolean;
  readonly groups: readonly StatGroup[];
  readonly cgroups: CgroupNames | undefined;
  readonly target: StatTarget;
  readonly places: readonly Place[];
  readonly aggregation: Aggregation;
  readonly commandEnd: Promise<CommandEnd> | undefined;
  readonly inherit: boolean;
  /** Whether counting is to start with the command, and not after a delay. */
  readonly fromStart: boolean;
}
