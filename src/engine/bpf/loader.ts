import { existsSync } from 'node:fs';
import { HostError, messageOf } from '../../support/errors.js';
import { builtFile, loadAddon } from '../kernel/addon-files.js';
import type { Errno } from '../kernel/kernel.js';
import { diagnoseLoad, type LoadFailure, readLoadFacts, refusedHelperIn } from './load-failure.js';

/** A compiled BPF file. Maps and programs go by their names in C; an unknown name throws. */
export interface BpfObject {
  /** Before `load`: all of `.rodata`. */
  setConstants(bytes: Uint8Array): 0 | Errno;
  /** Before `load`. */
  resizeMap(map: string, entries: number, valueBytes?: number): 0 | Errno;
  /** Before `load`: a second map like this one, to be made when the program asks with the bit `request`. */
  addReserve(map: string, entries: number, request: number): void;
  /** Before `load`. */
  leaveOut(program: string): void;
  load(): 0 | Errno;
  /** To the hook that its section names, until `close`. */
  attach(program: string): 0 | Errno;
  valueSize(map: string): number;
  update(map: string, key: Uint8Array, value: Uint8Array): 0 | Errno;
  lookup(map: string, key: Uint8Array): Uint8Array | Errno;
  /** The oldest item of a queue; ENOENT when it is empty. */
  pop(map: string): Uint8Array | Errno;
  /** Takes every entry out of a hash map and its reserve, in batches, off the main thread. */
  drain(map: string): Promise<{ keys: Uint8Array; values: Uint8Array } | Errno>;
  /** Runs an iterator over every entry of a map and its reserve, off the main thread. */
  iterate(map: string, program: string): Promise<0 | Errno>;
  /** Runs a program once on the calling thread, and gives what it returned. */
  run(program: string, argument?: number): number | Errno;
  /** The same on each of these CPUs, off the main thread. */
  runOnCpus(program: string, cpus: Int32Array, argument: number): Promise<Int32Array>;
  /** Releases the maps at once. The programs are detached soon after, off the main thread. */
  close(): void;
}

interface BpfAddon {
  readonly BpfObject: new () => BpfObject & { open(path: string): 0 | Errno };
  /** What libbpf has complained of since the last call. */
  takeWarnings(): string;
}

/** What to do about a failure that has no known remedy. */
export const SEE_LIBBPF_LOG = "--log.level debug shows libbpf's log";

/** The bpf engine cannot run here. */
export class BpfUnavailable extends HostError implements LoadFailure {
  constructor(
    override readonly cause: string,
    readonly remedy: string | undefined,
    /** libbpf's own account, with the verifier's log. */
    readonly detail = '',
  ) {
    super(`the bpf engine cannot start: ${cause}; ${remedy ?? SEE_LIBBPF_LOG}`);
  }
}

const GET_LIBBPF =
  'install libbpf 1.0 or later (apt-get install libbpf1, from Debian 12 and Ubuntu 24.04 on; on older releases, use the container image)';

function loadBpfAddon(): BpfAddon {
  if (!existsSync(builtFile('hwc_bpf.node')))
    throw new BpfUnavailable(
      'it was not built, for want of libbpf',
      `${GET_LIBBPF}, then build or install again`,
    );
  try {
    return loadAddon('hwc_bpf') as BpfAddon;
  } catch (error) {
    // The dynamic linker gives only text.
    const lacksLibbpf = /libbpf\.so.*(?:No such file|not found)/.test(messageOf(error));
    throw new BpfUnavailable(
      `its addon does not load (${messageOf(error)})`,
      lacksLibbpf ? GET_LIBBPF : undefined,
    );
  }
}

/** Throws unless a step of loading succeeded. */
export function checkStep(step: string, result: number | Errno): void {
  if (result >= 0) return;
  const detail = loadBpfAddon().takeWarnings();
  const { cause, remedy } = diagnoseLoad(step, result, detail, readLoadFacts());
  throw new BpfUnavailable(cause, remedy, detail);
}

export function openBpfObject(name: string): BpfObject {
  const object = new (loadBpfAddon().BpfObject)();
  checkStep(`opening ${name}.bpf.o`, object.open(builtFile(`${name}.bpf.o`)));
  return object;
}

export interface LoadedProgram {
  readonly object: BpfObject;
  /** False on a kernel that lets programs read a counter's count, but not its enabled and running times. */
  readonly readsTimes: boolean;
  /** Why the optional programs were left out, if they were. */
  readonly refusal?: BpfUnavailable | undefined;
}

/**
 * `prepare` sets the constants and the sizes of the maps. If the kernel refuses one of the `optional` programs,
 * all of those are left out. A failure leaves nothing behind.
 */
export function loadProgram(
  name: string,
  prepare: (object: BpfObject, readsTimes: boolean) => void,
  optional: readonly string[] = [],
): LoadedProgram {
  let readsTimes = true;
  let refusal: BpfUnavailable | undefined;
  for (;;) {
    const object = openBpfObject(name);
    try {
      prepare(object, readsTimes);
      if (refusal !== undefined) for (const program of optional) object.leaveOut(program);
      checkStep('loading its program', object.load());
      return { object, readsTimes, refusal };
    } catch (error) {
      object.close();
      if (!(error instanceof BpfUnavailable)) throw error;
      const isOptional = optional.some((program) => error.detail.includes(`prog '${program}'`));
      if (readsTimes && refusedHelperIn(error.detail) === 'bpf_perf_event_read_value') readsTimes = false;
      else if (isOptional && refusal === undefined) refusal = error;
      else throw error;
    }
  }
}

/** A map key or value of one 32-bit number. */
export function uint32(value: number): Uint8Array {
  return new Uint8Array(Uint32Array.of(value).buffer);
}
