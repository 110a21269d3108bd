import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import { causeOf, writeAll } from './output/sink.js';

// perf sends the NUL too, and programs that talk to it read five bytes.
const ACK = 'ack\n\0';

function openEnd(kind: string, name: string): number {
  try {
    const isOwn = kind === 'fifo';
    const stats = isOwn ? undefined : fstatSync(Number(name));
    if (stats?.isSocket()) return Number(name);
    // Opened anew, because Node makes it non-blocking, and the caller's shell shares the original.
    // Open for writing too, a FIFO does not end when its writer closes it.
    const descriptor = openSync(
      isOwn ? name : `/proc/self/fd/${name}`,
      constants.O_RDWR | constants.O_NONBLOCK,
    );
    if (fstatSync(descriptor).isFIFO()) return descriptor;
    closeSync(descriptor);
    throw new Error('it is not a FIFO; make one with mkfifo');
  } catch (error) {
    throw new UsageError(`--control: cannot use ${kind} ${quoted(name)}: ${causeOf(error)}`);
  }
}

/** The channel of --control. */
export class Control {
  /** Those that have come and were not yet taken. */
  readonly commands: string[] = [];
  private readonly input: Socket;
  private readonly ack: number | undefined;

  constructor(channel: string, onCommand: () => void) {
    const [, kind, input, ack] =
      /^(fd):\s*\+?(\d{1,9})(?:,\s*\+?(\d{1,9}))?$/.exec(channel) ??
      /^(fifo):([^,]+)(?:,(.+))?$/.exec(channel) ??
      [];
    if (!kind || !input) {
      throw new UsageError(`--control takes fd:CTL[,ACK] or fifo:CTL[,ACK], not ${quoted(channel)}`);
    }
    this.ack = ack === undefined ? undefined : openEnd(kind, ack);
    this.input = new Socket({ fd: openEnd(kind, input), readable: true, writable: false });
    this.input.on('error', () => {});
    this.input.on('data', (bytes) => {
      this.commands.push(
        ...bytes
          .toString()
          .split(/[\s\0]+/)
          .filter(Boolean),
      );
      onCommand();
    });
  }

  acknowledge(): void {
    try {
      if (this.ack !== undefined) writeAll(this.ack, ACK);
    } catch {
      // Whoever asked has gone.
    }
  }

  close(): void {
    this.input.destroy();
  }
}
