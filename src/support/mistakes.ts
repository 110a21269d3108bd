import type { Place } from './errors.js';
import { UsageError } from './errors.js';

/** Finding each mistake's line and likely spelling takes time, so a file of nonsense is not read to its end. */
export const MAX_MISTAKES = 100;

/** Collects the mistakes in some input, so that the user sees all of them at once. */
export class Mistakes {
  private readonly lines = new Set<string>();
  private readonly places: Place[] = [];

  /** The error's message has a line for each mistake. */
  add({ message, places }: UsageError): void {
    this.places.push(...places);
    for (const line of message.split('\n')) {
      if (this.lines.size === MAX_MISTAKES) {
        throw new UsageError(
          [...this.lines, `only the first ${MAX_MISTAKES} mistakes are shown`].join('\n'),
          this.places,
        );
      }
      this.lines.add(line);
    }
  }

  /** Keeps a UsageError, and throws anything else. */
  readonly keep = (error: unknown): undefined => {
    if (!(error instanceof UsageError)) throw error;
    this.add(error);
  };

  /** Gives undefined if `action` is refused. */
  attempt<T>(action: () => T): T | undefined {
    try {
      return action();
    } catch (error) {
      return this.keep(error);
    }
  }

  /** Leaves out the items that `read` refuses. */
  map<Item, T>(items: readonly Item[], read: (item: Item, index: number) => T): T[] {
    return items.flatMap((item, index) => this.attempt(() => [read(item, index)]) ?? []);
  }

  get count(): number {
    return this.lines.size;
  }

  /** It has a line for each mistake. */
  toError(): UsageError {
    return new UsageError([...this.lines].join('\n'), this.places);
  }

  check(): void {
    if (this.count > 0) throw this.toError();
  }
}

/** Gives the result of `action`, unless it found a mistake. */
export function withoutMistakes<T>(action: (mistakes: Mistakes) => T): T {
  const mistakes = new Mistakes();
  const result = action(mistakes);
  mistakes.check();
  return result;
}

/** Like `items.map(read)`, but a refusal names every item that is wrong. */
export function mapAll<Item, T>(items: readonly Item[], read: (item: Item, index: number) => T): T[] {
  return withoutMistakes((mistakes) => mistakes.map(items, read));
}
