import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { NO_CORE_PMU } from '../../events/errors.js';
import type { EventEncoding } from '../../events/event.js';
import type { Permissions } from '../../host/permissions.js';
import type { Errno } from '../kernel/kernel.js';
import type { CounterStatus, SkipReason, UnavailableReason } from '../status.js';
import type { LoopCheck } from './known-loop.js';

const { EACCES, EPERM, ENOENT, ENODEV, ENXIO, EINVAL, EOPNOTSUPP, ENOSYS, EMFILE, ENFILE } = constants.errno;

export interface HostFacts {
  readonly permissions: Permissions;
  readonly hasCorePmu: boolean;
  readonly loop: LoopCheck | undefined;
  /** Whether the kernel keeps each task's run-queue wait. */
  readonly accountsWait: boolean;
  /** Whether it keeps pressure stall information. */
  readonly hasPsi: boolean;
}

export function isForbidden(errno: Errno): boolean {
  return -errno === EACCES || -errno === EPERM;
}

export function skipReasonOf(errno: Errno): SkipReason {
  if (isForbidden(errno)) return 'forbidden';
  return -errno === EMFILE || -errno === ENFILE ? 'descriptors' : 'error';
}

type Unavailable = Extract<CounterStatus, { available: false }>;

export function unavailable(reason: UnavailableReason, cause: string, remedy: string): Unavailable {
  return { available: false, reason, cause, remedy };
}

/** How to get the rights that `perf_event_paranoid` at `level` or below would give. */
export function permissionRemedy({ paranoid, capabilities, seccomp }: Permissions, level: number): string {
  const sysctl = 'sysctl kernel.perf_event_paranoid';
  // Debian and Ubuntu add levels above 2, at which CAP_PERFMON is not enough. At 2 it is enough for everything.
  if ((paranoid ?? 0) > 2 && !capabilities.sysAdmin) {
    return capabilities.perfmon
      ? `add CAP_SYS_ADMIN (in the Helm chart, privileges.sysAdmin=true), or set ${sysctl}=2`
      : `run as root with CAP_SYS_ADMIN, or set ${sysctl}=2 and run with CAP_PERFMON`;
  }
  if (capabilities.perfmon || capabilities.sysAdmin || (paranoid ?? 2) <= level) {
    return seccomp
      ? 'allow perf_event_open in the seccomp profile of this process (in the Helm chart, privileges.seccompProfile)'
      : 'allow perf_event_open in the security policy of this process';
  }
  return `run as root or with CAP_PERFMON, or set ${sysctl}=${level}`;
}

export function needsKernelMode(permissions: Permissions, chosen: boolean): CounterStatus {
  return unavailable(
    'needs_kernel_mode',
    'it happens in kernel mode, and only user mode is counted',
    chosen ? 'count kernel mode too' : permissionRemedy(permissions, 1),
  );
}

export function implausible({ executed, counted }: LoopCheck): CounterStatus {
  return unavailable(
    'implausible',
    `the PMU is implausible: it counted ${counted} instructions in a loop of ${executed}`,
    'use bare metal, or a hypervisor that passes the PMU through in full',
  );
}

export const NOT_SCHEDULED: CounterStatus = unavailable(
  'not_scheduled',
  'it opens, but the kernel never gives it a hardware counter',
  'stop other users of the PMU; sysctl kernel.nmi_watchdog=0 frees one counter',
);

export const GROUP_TOO_LARGE: CounterStatus = unavailable(
  'group_too_large',
  'its {group} needs more hardware counters than are free',
  'make the group smaller, or weak with :W',
);

export const MUTED: CounterStatus = unavailable(
  'muted',
  'it runs and counts nothing while the host is at work, as when a hypervisor filters it',
  'use bare metal, or an instance type whose virtual PMU allows the event',
);

export const UNSUPPORTED: CounterStatus = unavailable(
  'unsupported',
  'this CPU or kernel does not have it',
  'choose another from "hwc-exporter list events"',
);

export const NO_SCHED_INFO: Unavailable = unavailable(
  'unsupported',
  'this kernel keeps no run-queue wait: /proc/self/schedstat is missing or all zeros',
  'use a kernel with CONFIG_SCHED_INFO, which CONFIG_SCHEDSTATS selects',
);

export const NO_PSI: Unavailable = unavailable(
  'unsupported',
  'this kernel keeps no pressure stall information, so that time counts as io-wait or kernel-wait',
  'boot with psi=1, on a kernel with CONFIG_PSI',
);

const NO_PMU: Unavailable = unavailable(
  'no_pmu',
  NO_CORE_PMU,
  'use bare metal or an instance type with a virtual PMU (QEMU: -cpu host)',
);

/** Of an event that this host has no encoding for, which is never opened. */
export function diagnoseAbsence(absence: string, lacksCorePmu = false): CounterStatus {
  const remedy = lacksCorePmu
    ? NO_PMU.remedy
    : 'use a host that has it, or leave it out; all else is counted';
  return unavailable('unsupported', absence, remedy);
}

/** What a failed `perf_event_open` means. */
export function diagnose(errno: Errno, encoding: EventEncoding, facts: HostFacts): CounterStatus {
  // No right would help, so a missing PMU is named first.
  if (encoding.kind === 'core' && !facts.hasCorePmu) return NO_PMU;
  if (isForbidden(errno)) {
    const { permissions } = facts;
    const needed = encoding.kind === 'uncore' ? 0 : encoding.attributes.excludeKernel ? 2 : 1;
    return unavailable(
      'forbidden',
      `the kernel forbids this user to count it (kernel.perf_event_paranoid is ${permissions.paranoid ?? 'unknown'})`,
      permissionRemedy(permissions, needed),
    );
  }
  if ([ENOENT, ENODEV, ENXIO, EINVAL, EOPNOTSUPP].includes(-errno)) return UNSUPPORTED;
  const remedy =
    -errno === ENOSYS
      ? 'use a kernel with CONFIG_PERF_EVENTS, and a sandbox that passes perf_event_open on'
      : 'see perf_event_open(2) for the meaning of the error';
  return unavailable('error', `perf_event_open failed with ${getSystemErrorName(errno)}`, remedy);
}
