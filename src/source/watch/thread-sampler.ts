// Tells what threads are blocked on, by looking at them at random moments.
import { STALLS } from '../../analysis/findings/threads.js';
import type { Block, BlockKind } from '../../analysis/window.js';
import {
  readDescriptor,
  readDevice,
  readSystemCall,
  readWaitChannel,
  type SystemCall,
} from '../../host/blocked-thread.js';
import type { HostPaths } from '../../host/paths.js';
import { readTaskStat } from '../../host/tasks.js';
import { readTcpSockets, type TcpSocket } from '../../host/tcp-sockets.js';
import { remember } from '../../support/memo.js';

/** The first pattern that matches the call or the wait channel decides. */
const UNINTERRUPTIBLE: readonly (readonly [BlockKind, RegExp])[] = [
  ['memory', /mem_cgroup|memcg|reclaim|shrink_|compact|try_charge/],
  // A journal's commit is a wait for storage, though the kernel does not count it as one.
  ['journal', /jbd2|transaction|xlog_|xfs_log|btrfs_sync_log/],
  [
    'io',
    /folio_wait|folio_lock|wait_on_page|lock_page|_buffer|bio_|blk_|rq_qos|_dio|dirty_pages|io_schedule|swap_read|writeback/,
  ],
];
const INTERRUPTIBLE: readonly (readonly [BlockKind, RegExp])[] = [
  ['futex', /futex/],
  ['file-lock', /\b(flock|fcntl)\b|locks_lock|setlk/],
  ['timer', /nanosleep/],
  ['child', /\b(wait4|waitid|do_wait)\b/],
  ['poll', /poll|select|accept|io_getevents|io_uring/],
];

/** A fast disk's wait ends in about the time of one read of /proc, and the thread is soon in the next such wait. */
const WAIT_CHANNEL_READS = 4;

const FUTEX = { commandMask: 0x7fn, wait: 0n, lockPi: [6n, 13n], contended: 2n };

/** A mutex of glibc, unlike a condition variable, waits for its word to leave the value for "contended". */
function mutexOf({ name, args: [address, operation = 0n, value = 0n] }: SystemCall): string | undefined {
  const command = operation & FUTEX.commandMask;
  const isMutex =
    (command === FUTEX.wait && BigInt.asUintN(32, value) === FUTEX.contended) ||
    FUTEX.lockPi.includes(command);
  return name === 'futex' && isMutex ? `0x${address?.toString(16)}` : undefined;
}

export interface ThreadSamples {
  /** Each place where it was seen off the CPU. `seconds` is the number of samples there. */
  readonly blocks: Map<string, Block>;
  /** The rounds in which it was runnable. */
  readonly runnableIn: number[];
  isStalled: boolean;
}

export class ThreadSampler {
  readonly byThread = new Map<number, ThreadSamples>();
  rounds = 0;
  private readonly sockets = new Map<string, TcpSocket | null>();

  constructor(private readonly paths: HostPaths) {}

  /** Looks once at each of these threads. */
  round(threads: readonly { readonly pid: number; readonly tid: number }[]): void {
    // A table of sockets can be large, so a round reads each process's at most once.
    const tables = new Map<number, ReturnType<typeof readTcpSockets>>();
    const socketOf = (pid: number, link: string): TcpSocket | null => {
      const known = this.sockets.get(link);
      if (known !== undefined) return known;
      const table = tables.get(pid) ?? readTcpSockets(this.paths.procfs, pid);
      tables.set(pid, table);
      return remember(this.sockets, link, table(link.slice('socket:['.length, -1)) ?? null);
    };
    for (const { pid, tid } of threads) {
      const samples: ThreadSamples = this.byThread.get(tid) ?? {
        blocks: new Map(),
        runnableIn: [],
        isStalled: false,
      };
      this.byThread.set(tid, samples);
      const block = this.blockOf(pid, tid, socketOf);
      if (block === 'running') samples.runnableIn.push(this.rounds);
      if (typeof block !== 'object') continue;
      const key = JSON.stringify(block);
      samples.blocks.set(key, { ...block, seconds: (samples.blocks.get(key)?.seconds ?? 0) + 1 });
      samples.isStalled ||= STALLS.includes(block.kind);
    }
    this.rounds++;
  }

  /** Undefined if the thread has ended, or if it woke between the reads and the kind of its wait is unknown. */
  private blockOf(
    pid: number,
    tid: number,
    socketOf: (pid: number, link: string) => TcpSocket | null,
  ): Block | 'running' | undefined {
    const { procfs } = this.paths;
    const call = readSystemCall(procfs, pid, tid);
    if (call === 'running') return call;
    let wchan = readWaitChannel(procfs, pid, tid);
    for (let reads = 1; call && !wchan && reads < WAIT_CHANNEL_READS; reads++)
      wchan = readWaitChannel(procfs, pid, tid);
    const state = readTaskStat(procfs, pid, tid)?.state;
    const hasWoken = state === 'R';
    if (hasWoken && !call) return 'running';
    if (state === undefined || state === 'Z' || state === 'X' || (call && !wchan && state === 'D'))
      return undefined;
    const links =
      call?.descriptors.flatMap((descriptor) => readDescriptor(procfs, pid, descriptor) ?? []) ?? [];
    const file = links.length === 1 && links[0]?.startsWith('/') ? links[0] : undefined;
    const seen = { call: call?.name, wchan, file, seconds: 0 };
    const stall = UNINTERRUPTIBLE.find(([, pattern]) => pattern.test(wchan ?? ''))?.[0];
    if (state === 'D' || (hasWoken && stall)) {
      const device = file && readDevice(this.paths, pid, call?.descriptors[0] ?? -1);
      return { ...seen, kind: stall ?? 'kernel', device };
    }
    if (state !== 'S' && !hasWoken) return { kind: state === 'I' ? 'poll' : 'stopped', seconds: 0 };
    const [socket, ...more] = links.flatMap(
      (link) => (link.startsWith('socket:') && socketOf(pid, link)) || [],
    );
    if (socket?.isOutgoing && more.length === 0) return { ...seen, kind: 'socket', peer: socket.peer };
    const kind = INTERRUPTIBLE.find(([, pattern]) => pattern.test(`${call?.name} ${wchan}`))?.[0];
    return hasWoken && !kind ? undefined : { ...seen, kind: kind ?? 'other', mutex: call && mutexOf(call) };
  }
}
