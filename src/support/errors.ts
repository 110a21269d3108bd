import { printable } from './printable.js';

/** A place in a user's file. It holds no value, so it can be shown to those who may not see the file. */
export class Place {
  constructor(
    readonly file: string,
    readonly line?: number,
    readonly key?: string,
  ) {}

  withKey(key: string | undefined): Place {
    return new Place(this.file, this.line, key);
  }

  /** Such as `config.yaml:7: event`. */
  toString(): string {
    return `${printable(this.file)}${this.line ? `:${this.line}` : ''}${this.key ? `: ${this.key}` : ''}`;
  }
}

/** What is not in a file is named in words, such as `--event`. */
export type Where = Place | string;

/** A fault in what the user gave us. The command line prints its message, with no stack trace, and exits 2. */
export class UsageError extends Error {
  /** `places` are those of the mistakes that are in files. Unlike the message, they quote no value. */
  constructor(
    message?: string,
    readonly places: readonly Place[] = [],
  ) {
    super(message);
  }
}

/** `key` is for a message that names its key itself. */
export function mistakeAt(where: Where, message: string, key?: string): UsageError {
  const places = typeof where === 'string' ? [] : [where.withKey(key ?? where.key)];
  return new UsageError(`${where}: ${message}`, places);
}

/** A reload cannot make this change, but a restart can. */
export class NeedsRestartError extends UsageError {}

/** This host cannot do what was asked. The command line prints its message, with no stack trace, and exits 1. */
export class HostError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `ENOENT` of a failed system call. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}
