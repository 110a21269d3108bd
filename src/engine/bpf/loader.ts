import { existsSync } from 'node:fs';
import { getSystemErrorName } from 'node:util';
import { HostError, messageOf } from '../../support/errors.js';
import { builtFile, loadAddon } from '../addon-files.js';
import { isForbidden } from '../diagnosis.js';
import type { Errno } from '../kernel.js';

/** A compiled BPF file. Maps and programs go by their names in C; an unknown name throws. */
export interface BpfObject {
  /** Before `load`: all of `.rodata`. */
  setConstants(bytes: Uint8Array): 0 | Errno;
  /** Before `load`. */
  resizeMap(map: string, entries: number, valueBytes?: number): 0 | Errno;
  load(): 0 | Errno;
  /** To the hook that its section names, until `close`. */
  attach(program: string): 0 | Errno;
  valueSize(map: string): number;
  update(map: string, key: Uint8Array, value: Uint8Array): 0 | Errno;
  lookup(map: string, key: Uint8Array): Uint8Array | Errno;
  /** The oldest item of a queue; ENOENT when it is empty. */
  pop(map: string): Uint8Array | Errno;
  /** Takes every entry out of a hash map, in batches, off the main thread. */
  drain(map: string): Promise<{ keys: Uint8Array; values: Uint8Array } | Errno>;
  /** Runs a program once on the calling thread, and gives what it returned. */
  run(program: string, argument?: number): number | Errno;
  /** The same on each of these CPUs, off the main thread. */
  runOnCpus(program: string, cpus: Int32Array, argument: number): Promise<Int32Array>;
  close(): void;
}

interface BpfAddon {
  readonly BpfObject: new (path: string) => BpfObject;
  /** What libbpf has complained of since the last call. */
  takeWarnings(): string;
}

/** The bpf engine cannot run here. */
export class BpfUnavailable extends HostError {
  constructor(
    override readonly cause: string,
    readonly remedy: string,
    /** libbpf's own account, with the verifier's log. */
    readonly detail = '',
  ) {
    super(`the bpf engine cannot start: ${cause}; ${remedy}`);
  }
}

function loadBpfAddon(): BpfAddon {
  if (!existsSync(builtFile('hwc_bpf.node'))) {
    throw new BpfUnavailable(
      'it was not built, for want of libbpf 1.0 or later',
      'run "apt-get install libbpf1" (or "dnf install libbpf"), then build or install again',
    );
  }
  try {
    return loadAddon('hwc_bpf') as BpfAddon;
  } catch (error) {
    throw new BpfUnavailable(`its addon does not load (${messageOf(error)})`, 'install libbpf 1.0 or later');
  }
}

export function openBpfObject(name: string): BpfObject {
  return new (loadBpfAddon().BpfObject)(builtFile(`${name}.bpf.o`));
}

// The verifier's words for a helper that it withholds, before and since Linux 6.9. With the rights to load a
// tracing program, only lockdown withholds this one. Its file in securityfs is often not mounted in a container.
const KERNEL_READS_REFUSED = /(?:unknown func|cannot use helper) bpf_probe_read/;

/** Throws unless a step of loading succeeded. */
export function checkStep(step: string, result: number | Errno): void {
  if (result >= 0) return;
  const detail = loadBpfAddon().takeWarnings();
  if (KERNEL_READS_REFUSED.test(detail)) {
    throw new BpfUnavailable(
      'kernel lockdown (confidentiality) forbids BPF programs to read kernel memory',
      'use --engine perf, or boot with lockdown=integrity',
      detail,
    );
  }
  const remedy = isForbidden(result)
    ? 'run as root, or with CAP_BPF and CAP_PERFMON'
    : 'it needs Linux 5.11 or later with BTF (/sys/kernel/btf/vmlinux); --log.level debug shows more';
  throw new BpfUnavailable(`${step} failed with ${getSystemErrorName(result)}`, remedy, detail);
}

/** A map key or value of one 32-bit number. */
export function uint32(value: number): Uint8Array {
  return new Uint8Array(Uint32Array.of(value).buffer);
}
