import type { Socket } from 'node:net';

export interface Timeouts {
  /** The time from connecting until the first request is complete and authorised. */
  readonly firstRequestMs: number;
  /** The time from the end of an answer until the next request is complete and authorised. */
  readonly idleMs: number;
  /** How long a client may take nothing of an answer. */
  readonly stallMs: number;
  /** How long a whole answer may take. */
  readonly answerMs: number;
}

export const TIMEOUTS: Timeouts = {
  firstRequestMs: 10_000,
  // This is longer than the usual scrape intervals, so that a scraper keeps its connection.
  idleMs: 75_000,
  stallMs: 10_000,
  answerMs: 60_000,
};

const MAX_PIPELINED = 256;

/** A client's TCP connection. It always has a deadline, whatever the client does or leaves undone. */
export class Connection {
  /** Since when it has been waiting for a request; undefined while it is being answered. */
  idleSinceMs: number | undefined = performance.now();
  /** A retired connection takes no further request. */
  retired = false;
  private readonly closed = new AbortController();
  private deadline: NodeJS.Timeout | undefined;
  private queue = Promise.resolve();
  private requests = 0;

  constructor(
    private readonly socket: Socket,
    private readonly timeouts: Timeouts,
    private readonly onStall: () => void,
  ) {
    this.closeIn(timeouts.firstRequestMs);
    socket.once('close', () => {
      clearTimeout(this.deadline);
      this.closed.abort();
    });
  }

  /** Pipelined requests are taken one by one, so that a connection never holds more than one answer. */
  enqueue(handle: () => Promise<void>): void {
    if (++this.requests > MAX_PIPELINED) {
      this.close();
      return;
    }
    this.queue = this.queue.then(async () => {
      if (!this.retired && !this.socket.destroyed) await handle();
      this.requests--;
    });
  }

  /** `work` gets a signal of the connection's end, and a function to call whenever the client takes something. */
  async answer(work: (signal: AbortSignal, onProgress: () => void) => Promise<void>): Promise<void> {
    const { stallMs, answerMs, idleMs } = this.timeouts;
    const endMs = performance.now() + answerMs;
    this.idleSinceMs = undefined;
    this.closeIn(answerMs);
    try {
      await work(this.closed.signal, () => this.closeIn(Math.min(stallMs, endMs - performance.now())));
    } catch {
      // Part of the answer may be out, so only a broken connection can tell the client.
      this.close();
    }
    this.idleSinceMs = performance.now();
    if (this.retired) this.close();
    else this.closeIn(idleMs);
  }

  /** Closes it as soon as no answer is under way. */
  retire(): void {
    this.retired = true;
    if (this.idleSinceMs !== undefined) this.close();
  }

  close(): void {
    this.socket.destroy();
  }

  private closeIn(ms: number): void {
    clearTimeout(this.deadline);
    if (this.socket.destroyed) return;
    this.deadline = setTimeout(
      () => {
        if (this.idleSinceMs !== undefined) return this.close();
        this.onStall();
        // A reset also frees what the kernel holds for the client.
        this.socket.resetAndDestroy();
      },
      Math.max(ms, 1),
    );
  }
}

/** A TLS socket and the TCP socket under it have the same key. */
function keyOf({ remoteAddress, remotePort, localAddress, localPort }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress} ${localPort}`;
}

/** The open connections. */
export class Connections {
  private readonly open = new Map<string, Connection>();

  constructor(
    private readonly timeouts: Timeouts,
    private readonly onStall: () => void,
    private readonly onEviction: () => void,
  ) {}

  get size(): number {
    return this.open.size;
  }

  /** Closes an idle connection if need be, so that many open ones keep no scraper out. Returns false if all are busy. */
  admit(socket: Socket, limit: number): boolean {
    if (socket.remoteAddress === undefined || !this.shrinkTo(limit - 1)) return false;
    const key = keyOf(socket);
    const connection = new Connection(socket, this.timeouts, this.onStall);
    this.open.set(key, connection);
    socket.once('close', () => this.open.get(key) === connection && this.open.delete(key));
    return true;
  }

  /** Closes the idlest until no more than `size` are open. Returns false if too many are busy for that. */
  shrinkTo(size: number): boolean {
    while (this.open.size > size) if (!this.closeIdlest()) return false;
    return true;
  }

  of(socket: Socket): Connection | undefined {
    return this.open.get(keyOf(socket));
  }

  retireAll(): void {
    for (const connection of this.open.values()) connection.retire();
  }

  closeAll(): void {
    for (const connection of this.open.values()) connection.close();
  }

  private closeIdlest(): boolean {
    let idlest: string | undefined;
    let sinceMs = Number.POSITIVE_INFINITY;
    for (const [key, { idleSinceMs }] of this.open) {
      if (idleSinceMs !== undefined && idleSinceMs < sinceMs) [idlest, sinceMs] = [key, idleSinceMs];
    }
    if (idlest === undefined) return false;
    this.open.get(idlest)?.close();
    this.onEviction();
    return this.open.delete(idlest);
  }
}
