import { statSync } from 'node:fs';
import { codeOf, NeedsRestartError, Place } from '../support/errors.js';
import { printable } from '../support/printable.js';

const PIPE = 'pipe';

/** It follows links, so a ConfigMap's swap of `..data` shows as another inode. */
function signatureOf(file: string): string {
  try {
    const stats = statSync(file);
    if (stats.isFIFO() || stats.isSocket()) return PIPE;
    return stats.isFile()
      ? `${stats.dev} ${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`
      : 'other';
  } catch (error) {
    return codeOf(error) ?? 'error';
  }
}

/** The files that the configuration was made of. It polls, as inotify misses swapped links and network mounts. */
export class FileWatch {
  private readonly asRead = new Map<string, string>();
  private readonly pipes = new Set<string>();
  private atLastPoll = '';

  /** Whether the configuration came from no file at all. */
  get isEmpty(): boolean {
    return this.asRead.size === 0 && this.pipes.size === 0;
  }

  /** Call it just before reading the file, so that no change can slip in between. */
  add(file: string): void {
    const signature = signatureOf(file);
    if (signature === PIPE && this.pipes.has(file)) {
      throw new NeedsRestartError(
        `${printable(file)} is a pipe, which can be read only once; restart, or use a file`,
        [new Place(file)],
      );
    }
    if (signature === PIPE) this.pipes.add(file);
    else if (!this.asRead.has(file)) this.asRead.set(file, signature);
  }

  /** Call this before the configuration is read again. */
  clear(): void {
    this.asRead.clear();
  }

  /** Returns a changed file once none has changed since the last poll, so that none is read half written. */
  poll(): string | undefined {
    const files = [...this.asRead.keys()];
    const signatures = files.map(signatureOf);
    const still = signatures.join() === this.atLastPoll;
    this.atLastPoll = signatures.join();
    return still ? files.find((file, index) => signatures[index] !== this.asRead.get(file)) : undefined;
  }
}
