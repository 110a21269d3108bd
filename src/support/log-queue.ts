import { constants, openSync, readFileSync, write, writeSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { codeOf } from './errors.js';

const MAX_WAITING_BYTES = 256 * 1024;
const RETRY_MS = 50;
const { O_NOCTTY, O_NONBLOCK, O_WRONLY } = constants;

/** Node makes writes to a terminal block. One that is opened anew has flags of its own, which no shell shares. */
function reopenedIfTerminal(descriptor: number): number {
  if (!isatty(descriptor)) return descriptor;
  try {
    return openSync(`/proc/self/fd/${descriptor}`, O_WRONLY | O_NONBLOCK | O_NOCTTY);
  } catch {
    return descriptor;
  }
}

/** Any process that shares the descriptor can change this at any time. */
function isNonBlocking(descriptor: number): boolean {
  try {
    const flags = /^flags:\s*(\d+)/m.exec(readFileSync(`/proc/self/fdinfo/${descriptor}`, 'latin1'))?.[1];
    return (Number.parseInt(flags ?? '0', 8) & O_NONBLOCK) !== 0;
  } catch {
    return false;
  }
}

/** Writes lines in order, and never holds up the main thread. A line that finds the queue full is dropped. */
export class LogQueue {
  /** Lines that found the queue full or whose write failed, since the start. */
  dropped = 0;
  /** Is told how many lines were lost, once lines get through again. */
  onRecovery: (lines: number) => void = () => {};
  /** Whether a thread of Node's pool is in a write. Node cannot exit until it returns. */
  holdsThread = false;
  private readonly descriptor: number;
  private readonly lines: Buffer[] = [];
  private waitingBytes = 0;
  private reported = 0;

  constructor(descriptor: number) {
    this.descriptor = reopenedIfTerminal(descriptor);
  }

  add(line: string): void {
    if (this.waitingBytes >= MAX_WAITING_BYTES) {
      this.dropped++;
      return;
    }
    const bytes = Buffer.from(line);
    this.waitingBytes += bytes.length;
    if (this.lines.push(bytes) === 1) this.writeWaiting();
  }

  /** Resolves when no line waits, or after `patienceMs`. */
  async drain(patienceMs: number): Promise<void> {
    for (let waitedMs = 0; this.lines.length > 0 && waitedMs < patienceMs; waitedMs += RETRY_MS)
      await delay(RETRY_MS);
  }

  /** A write that cannot block is made at once, so that the line is out before whatever follows it. */
  private writeWaiting(): void {
    const { descriptor, lines } = this;
    for (let goesOn = true; goesOn && lines[0]; ) {
      const line = lines[0];
      if (!isNonBlocking(descriptor)) {
        this.holdsThread = true;
        write(descriptor, line, (error, written) => {
          this.holdsThread = false;
          if (this.settle(line, error, written)) this.writeWaiting();
        });
        return;
      }
      try {
        goesOn = this.settle(line, null, writeSync(descriptor, line));
      } catch (error) {
        goesOn = this.settle(line, error, 0);
      }
    }
  }

  /** Takes the result of a write of the first line. Returns whether another write is due now. */
  private settle(line: Buffer, error: unknown, written: number): boolean {
    const { lines } = this;
    if (codeOf(error) === 'EAGAIN') {
      setTimeout(() => this.writeWaiting(), RETRY_MS).unref();
      return false;
    }
    const done = error ? line.length : written;
    if (error) this.dropped++;
    this.waitingBytes -= done;
    if (done < line.length) lines[0] = line.subarray(done);
    else lines.shift();
    if (lines.length > 0) return true;
    const lost = this.dropped - this.reported;
    if (!error && lost > 0) {
      this.reported = this.dropped;
      this.onRecovery(lost);
    }
    return false;
  }
}
