// Why a BPF program did not load. A remedy is given only where it is known to fit the cause.
import { existsSync } from 'node:fs';
import { constants, release } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { type Permissions, readPermissions } from '../../host/permissions.js';
import type { Errno } from '../kernel/kernel.js';
import { isForbidden } from '../probe/diagnosis.js';

const { E2BIG, EMFILE, ENFILE, ENOMEM, ENOSYS } = constants.errno;
const KERNEL_BTF = '/sys/kernel/btf/vmlinux';

export interface LoadFailure {
  readonly cause: string;
  readonly remedy?: string | undefined;
}

export interface LoadFacts {
  readonly permissions: Pick<Permissions, 'capabilities' | 'seccomp'>;
  readonly release: string;
  readonly hasBtf: boolean;
}

/** libbpf takes no notice of --path.procfs and --path.sysfs. */
export function readLoadFacts(): LoadFacts {
  return { permissions: readPermissions('/proc'), release: release(), hasBtf: existsSync(KERNEL_BTF) };
}

/** The verifier's last line before its statistics. `log` is libbpf's, which quotes the verifier's. */
export function verifierReasonIn(log: string): string | undefined {
  const lines = /BEGIN PROG LOAD LOG --\n(.*?)-- END PROG LOAD LOG/s.exec(log)?.[1]?.split('\n');
  return lines?.findLast((line) => !/^(?:$|processed \d+ insns|verification time|stack depth)/.test(line));
}

/** The verifier has other words for a helper that it withholds since Linux 6.9. */
export function refusedHelperIn(log: string): string | undefined {
  return /(?:unknown func|cannot use helper) (\w+)/.exec(verifierReasonIn(log) ?? '')?.[1];
}

function rightsRemedy({ capabilities, seccomp }: LoadFacts['permissions']): string {
  if (!capabilities.sysAdmin && !(capabilities.bpf && capabilities.perfmon))
    return 'run as root, or with CAP_BPF and CAP_PERFMON';
  return seccomp
    ? 'allow the bpf system call in the seccomp profile of this process (in the Helm chart, privileges.seccompProfile)'
    : 'run outside any user namespace, and allow the bpf system call in the security policy of this process';
}

export function diagnoseLoad(step: string, errno: Errno, log: string, facts: LoadFacts): LoadFailure {
  const reason = verifierReasonIn(log);
  const cause = reason
    ? `the kernel's verifier refused its program: ${reason}`
    : `${step} failed with ${getSystemErrorName(errno)}`;
  // With the rights to load a tracing program, only lockdown withholds this helper. Lockdown's own file, in
  // securityfs, is often not mounted in a container.
  if (refusedHelperIn(log)?.startsWith('bpf_probe_read')) {
    return {
      cause: `kernel lockdown (confidentiality) forbids BPF programs to read kernel memory: ${reason}`,
      remedy: 'use --engine perf, or boot with lockdown=integrity',
    };
  }
  if (-errno === EMFILE || -errno === ENFILE)
    return { cause, remedy: 'raise the hard limit of file descriptors (ulimit -Hn, LimitNOFILE)' };
  if (facts.release.localeCompare('5.11', 'en', { numeric: true }) < 0)
    return { cause, remedy: `use Linux 5.11 or later; this is ${facts.release}` };
  if (reason) return { cause };
  if (isForbidden(errno)) return { cause, remedy: rightsRemedy(facts.permissions) };
  if (-errno === ENOSYS)
    return { cause, remedy: 'use a kernel with CONFIG_BPF_SYSCALL, and a sandbox that passes bpf on' };
  if (!facts.hasBtf)
    return {
      cause: `${KERNEL_BTF} is missing`,
      remedy: 'mount sysfs, or use a kernel with CONFIG_DEBUG_INFO_BTF',
    };
  if (-errno === ENOMEM || -errno === E2BIG)
    return { cause, remedy: 'lower --bpf.map-size, or give this process more memory' };
  return { cause };
}
