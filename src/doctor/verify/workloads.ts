import { CACHE_NAMES } from '../../events/cache-level.js';
import { type ChaseSize, MIB } from './chase-size.js';
import type { Routine, Work } from './workload-thread.js';

/** The counts that a sound PMU can give, and the count that the workload is built to cause. */
export interface Expected {
  readonly value: number;
  readonly min: number;
  readonly max: number;
}

/** Why a check has no verdict. */
export interface NotChecked {
  readonly reason: string;
  readonly cause: string;
  readonly remedy: string;
}

export interface Check {
  /** In perf's syntax. */
  readonly event: string;
  readonly expect: (work: Work) => Expected;
  /** Set when the workload cannot have a known answer on this host. */
  readonly notChecked?: NotChecked | undefined;
}

export interface Workload {
  readonly name: string;
  readonly routine: Routine;
  readonly milliseconds: number;
  /** The size of a chase. */
  readonly bytes?: number;
  /** At most two hardware events, so that they fit on the smallest PMU. */
  readonly checks: readonly Check[];
}

// Events that take turns on the PMU all get one in this time.
const HARDWARE_MS = 1300;
const SOFTWARE_MS = 400;
// This fits in any L1 cache, even beside the data of a sibling thread.
const SMALL_CHASE_BYTES = 4096;

function perRound(event: string, value: number, min: number, max: number): Check {
  return { event, expect: ({ rounds }) => ({ value: value * rounds, min: min * rounds, max: max * rounds }) };
}

/** `slack` allows for what the thread does as it wakes and goes back to sleep. */
function near(value: number, slack: number): Expected {
  return { value, min: 0.99 * value, max: 1.01 * value + slack };
}

function tooLittleMemory({ cache, cacheBytes, bytes }: ChaseSize): NotChecked | undefined {
  if (bytes >= 2 * cacheBytes) return undefined;
  return {
    reason: 'chase_too_small',
    cause: `the chase may take ${bytes / MIB} MiB, and needs twice the ${cacheBytes / MIB} MiB of ${CACHE_NAMES[cache]}`,
    remedy: 'run where more memory is available; it takes a quarter of that, and 1 GiB at most',
  };
}

/** These count user mode alone, which keeps interrupts and the kernel's own work out of the answers. */
export function hardwareWorkloads(large: ChaseSize): Workload[] {
  const milliseconds = HARDWARE_MS;
  // The best replacement policy keeps a cache-sized part of the chase.
  const missShare = Math.max(0, 1 - large.cacheBytes / large.bytes);
  return [
    {
      name: 'loop',
      routine: 'add',
      milliseconds,
      // No CPU beats the chain of eight additions. A busy sibling thread or an emulator takes longer.
      checks: [perRound('instructions:u', 10, 9.9, 10.1), perRound('cycles:u', 8, 7.6, 24)],
    },
    {
      name: 'predictable branches',
      routine: 'predictable-branches',
      milliseconds,
      // Every branch here is taken, because on Arm some kernels count only those.
      checks: [perRound('branches:u', 2, 1.96, 2.04), perRound('branch-misses:u', 0, 0, 0.01)],
    },
    {
      name: 'random branches',
      routine: 'random-branches',
      milliseconds,
      // Arm also counts the misses of branches that never retire.
      checks: [perRound('branch-misses:u', 0.5, 0.4, 0.85)],
    },
    {
      name: 'small chase',
      routine: 'chase',
      milliseconds,
      bytes: SMALL_CHASE_BYTES,
      checks: [perRound('cache-misses:u', 0, 0, 0.02)],
    },
    {
      name: 'large chase',
      routine: 'chase',
      milliseconds,
      bytes: large.bytes,
      // Prefetches of neighbouring lines and walks of page tables, nested ones too, can add several to a load.
      checks: [
        perRound('cache-references:u', 1, missShare / 2, 16),
        perRound('cache-misses:u', 1, missShare / 2, 8),
      ].map((check) => ({ ...check, notChecked: tooLittleMemory(large) })),
    },
  ];
}

export const SOFTWARE_WORKLOADS: readonly Workload[] = [
  {
    name: 'loop',
    routine: 'add',
    milliseconds: SOFTWARE_MS,
    checks: [
      {
        event: 'task-clock',
        // The event includes time that interrupts and a hypervisor took, which the CPU clock may leave out.
        expect: ({ cpuNs, elapsedNs }) => ({ value: cpuNs, min: 0.97 * cpuNs, max: 1.03 * elapsedNs + 1e7 }),
      },
    ],
  },
  {
    name: 'fresh pages',
    routine: 'touch-pages',
    milliseconds: SOFTWARE_MS,
    checks: [{ event: 'page-faults', expect: ({ rounds }) => near(rounds, 50) }],
  },
  {
    name: 'sleeps',
    routine: 'sleep',
    milliseconds: SOFTWARE_MS,
    checks: [{ event: 'context-switches', expect: ({ contextSwitches }) => near(contextSwitches, 10) }],
  },
];
