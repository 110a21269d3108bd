import { loadKernel } from '../../engine/kernel/kernel.js';
import type { EngineName } from '../../engine/status.js';
import { listDirectory } from '../../host/files.js';
import type { Snapshot } from '../../sampler/snapshot.js';

/** For files, OTLP, the pod watch, the thread that checks passwords, and the connection being accepted. */
const KEPT_FREE = 16;
/** Room for more counters, as far as their budget goes. The bpf engine needs it only to load a program at a reload. */
const GROWTH: Readonly<Record<EngineName, number>> = { perf: 4096, bpf: 64 };
const FEWEST_CONNECTIONS = 4;

/** How many connections the descriptor limit has room for. With more, `accept` would fail for every client. */
export class DescriptorRoom {
  /** What counters and connections have between them. */
  private readonly shared: number;

  /** The snapshot must be the latest. */
  constructor({ health }: Snapshot, connections: number) {
    const others = listDirectory('/proc/self/fd').length - health.descriptors - connections;
    this.shared = loadKernel().raiseDescriptorLimit() - Math.max(0, others) - KEPT_FREE;
  }

  connectionsAt({ engine, health }: Snapshot): number {
    const counters = Math.min(health.descriptorBudget, health.descriptors + GROWTH[engine]);
    return Math.max(FEWEST_CONNECTIONS, this.shared - counters);
  }
}
