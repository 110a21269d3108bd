import { randomBytes } from 'node:crypto';
import { loadKernel } from '../../engine/kernel/kernel.js';

/** The loops of native/workloads.cc. */
export type Routine = 'add' | 'predictable-branches' | 'random-branches' | 'chase' | 'touch-pages' | 'sleep';

/** What a routine did, found without perf events. */
export interface Work {
  /** Passes through the loop. For `chase` these are loads, and for `touch-pages` pages. */
  readonly rounds: number;
  /** From the thread's CPU clock. */
  readonly cpuNs: number;
  readonly elapsedNs: number;
  /** From `getrusage`. */
  readonly contextSwitches: number;
}

interface NativeThread {
  /** Returns at once. `onEnd` gets the work that was done, or the message of a failure. */
  run(
    routine: Routine,
    milliseconds: number,
    bytes: number,
    cpus: Int32Array,
    onEnd: (outcome: Work | string) => void,
  ): void;
  /** Waits for a routine that is still running. */
  close(): void;
}

interface Workloads {
  startWorkloadThread(name: string): NativeThread;
}

/** A thread that runs one routine and nothing else, so that all its counts are the routine's. */
export class WorkloadThread {
  /** The thread is found by name, because its id differs in the procfs of another pid namespace. */
  readonly comm = `verify-${randomBytes(4).toString('hex')}`;
  private readonly thread = loadKernel<Workloads>().startWorkloadThread(this.comm);

  /** Gives a message if the routine cannot run. `bytes` is the size of a chase. The event loop stays free. */
  run(
    routine: Routine,
    milliseconds: number,
    bytes: number,
    cpus: readonly number[],
  ): Promise<Work | string> {
    return new Promise((resolve) =>
      this.thread.run(routine, milliseconds, bytes, Int32Array.from(cpus), resolve),
    );
  }

  close(): void {
    this.thread.close();
  }
}
