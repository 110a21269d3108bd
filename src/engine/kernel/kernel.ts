import { HostError, messageOf } from '../../support/errors.js';
import { once } from '../../support/memo.js';
import { builtFile } from './addon-files.js';

/** A failure is a negated errno, as in the kernel. */
export type Errno = number;

export interface GroupReads {
  /**
   * For each group in turn: its number of members, time enabled, time running, then a count per member.
   * A group that fell apart when its CPU went offline gives 1 as the number, and still all its counts.
   */
  readonly words: BigUint64Array;
  /** For each group 0, or a positive errno. ENODATA stands for a short read. */
  readonly errors: Int32Array;
  /** How long ago the reads began. A busy main thread learns of them late. */
  readonly ageMs?: number;
}

/** The system calls of the addon. Engines take them as a parameter, so that tests can script a kernel. */
export interface Kernel {
  /** Opens the encoded events as one group, the first as its leader. Returns a handle. */
  openGroup(attrs: Uint8Array, pid: number, cpu: number, flags: number): number | Errno;
  closeGroup(handle: number): void;
  /** The members' descriptors, which stay the addon's to close. */
  groupDescriptors(handle: number): Int32Array;
  /** Lets only some of a tracepoint's hits count. */
  setFilter(handle: number, member: number, filter: string): 0 | Errno;
  enableGroup(handle: number): 0 | Errno;
  disableGroup(handle: number): 0 | Errno;
  /** Enables or disables many groups, off the main thread, since each call interrupts another CPU. */
  switchGroups(handles: Int32Array, enable: boolean): Promise<void>;
  /** Reads off the main thread. */
  readGroups(handles: Int32Array): Promise<GroupReads>;
  readGroupsSync(handles: Int32Array): GroupReads;
  /** Raises the soft limit to the hard one, and returns the limit now in force. */
  raiseDescriptorLimit(): number;
  /** Pairs of name and inode. In /proc a reused pid has a new inode, which saves reading every task's stat. */
  listNumberedEntries(directory: string): Float64Array | Errno;
  /** Returns how many instructions the loop ran: 0 on an architecture that it is not written for. */
  runKnownLoop(rounds: number): number;
}

let addon: unknown;

/** `Calls` names another part of the addon, for the one module that uses it. */
export function loadKernel<Calls = Kernel>(): Calls {
  try {
    if (addon === undefined) {
      // Not through require(), whose search of packages would be a noticeable part of stat's start.
      const module = { exports: {} };
      process.dlopen(module, builtFile('hwc.node'));
      addon = module.exports;
    }
    return addon as Calls;
  } catch (error) {
    const [cause = ''] = messageOf(error).split('\n');
    // The dynamic linker gives only text.
    const remedy = /Too many open files/.test(cause) ? 'raise ulimit -n' : 'run "npm run build"';
    throw new HostError(`cannot load the native addon (${cause}); ${remedy}`);
  }
}

/**
 * The root of a tracefs that is attached to no directory, so that only this process sees it and nothing is
 * left behind. It is undefined without CAP_SYS_ADMIN, and before Linux 5.2.
 */
export const privateTracefs = once((): string | undefined => {
  const descriptor = loadKernel<{ mountTracefs(): number | Errno }>().mountTracefs();
  return descriptor < 0 ? undefined : `/proc/self/fd/${descriptor}`;
});
