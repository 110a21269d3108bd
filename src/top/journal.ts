import type { Log, LogFields } from '../support/log.js';
import { printable } from '../support/printable.js';

function sentence(message: string, { cause, remedy, ...rest }: LogFields = {}): string {
  const details = Object.entries(rest)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}: ${value}`);
  const subject = details.length > 0 ? `${message} (${details.join(', ')})` : message;
  return printable(`${subject}${cause ? `: ${cause}` : ''}${remedy ? `; ${remedy}` : ''}`);
}

/** The errors and explanations so far, each once, in plain sentences. */
export class Journal {
  readonly lines: string[] = [];
  /** The sampler logs here. Its debug and info messages are kept only when debugging. */
  readonly log: Log;

  constructor(
    private readonly write: (line: string) => void,
    debug = false,
  ) {
    const add = (message: string, fields?: LogFields): void => this.add(message, fields);
    const detail = debug ? add : (): void => {};
    this.log = { debug: detail, info: detail, warn: add, error: add };
  }

  add(message: string, fields?: LogFields): void {
    const line = sentence(message, fields);
    if (this.lines.includes(line)) return;
    this.lines.push(line);
    this.write(`${line}\n`);
  }
}
