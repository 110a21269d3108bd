import { closeSync, fstatSync, openSync, writeSync } from 'node:fs';
import { codeOf, HostError, messageOf, UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import type { Display } from '../options/display.js';

const STANDARD_ERROR = 2;
const RETRY_MS = 2;

/** Before another try at a descriptor that someone made non-blocking. */
export function pause(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
}

/** Node's own streams would make a pipe non-blocking, for the command that shares it too. */
export function writeAll(descriptor: number, data: string | Uint8Array): void {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(descriptor, bytes, done);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      pause();
    }
  }
}

/** `no such file or directory` out of Node's message, which repeats the path. */
export function causeOf(error: unknown): string {
  return /^E[A-Z0-9]+: ([^,]+)/.exec(messageOf(error))?.[1] ?? messageOf(error);
}

/** As ctime(3) writes it. */
function dateText(date: Date): string {
  const [weekday, month, day = '', year, time] = date.toString().split(' ');
  return `${weekday} ${month} ${day.replace(/^0/, ' ')} ${time} ${year}`;
}

/** Where counts and notices go. */
export class Sink {
  private readonly descriptor: number;

  constructor(private readonly display: Display) {
    const { file, append, descriptor = STANDARD_ERROR } = display;
    try {
      this.descriptor = file === undefined ? descriptor : openSync(file, append ? 'a' : 'w');
      writeSync(this.descriptor, '');
    } catch (error) {
      const what = file === undefined ? `descriptor ${descriptor}` : quoted(file);
      throw new UsageError(`cannot write to ${what}: ${causeOf(error)}`);
    }
    // JSON has no comments.
    if (file !== undefined && display.format !== 'json')
      this.write(`# started on ${dateText(new Date())}\n\n`);
  }

  /** Whether thresholds may be shown in colour. */
  get isColoured(): boolean {
    const { NO_COLOR, TERM = 'dumb' } = process.env;
    return (
      !NO_COLOR &&
      TERM !== 'dumb' &&
      this.display.file === undefined &&
      fstatSync(this.descriptor).isCharacterDevice()
    );
  }

  get isVerbose(): boolean {
    return this.display.verbose;
  }

  write(text: string | Uint8Array): void {
    try {
      if (!this.display.quiet) writeAll(this.descriptor, text);
    } catch (error) {
      throw new HostError(`cannot write the counts: ${causeOf(error)}`);
    }
  }

  /** A line on standard error. */
  notice(line: string): void {
    try {
      if (!this.display.quiet) writeAll(STANDARD_ERROR, `${line}\n`);
    } catch {
      // There is nowhere left to say so.
    }
  }

  /** A notice for -v. */
  detail(line: string): void {
    if (this.isVerbose) this.notice(line);
  }

  close(): void {
    if (this.display.file !== undefined) closeSync(this.descriptor);
  }
}
