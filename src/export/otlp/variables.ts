import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import { at, type Parser } from '../../support/setting.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** The names of an option of the OTLP exporter. The one for metrics wins over the one for all signals. */
export function exporterNames(option: string): string[] {
  return [`OTEL_EXPORTER_OTLP_METRICS_${option}`, `OTEL_EXPORTER_OTLP_${option}`];
}

/** Reads variables as OpenTelemetry specifies: an empty one is not set, and a bad one is ignored with a warning. */
export class Variables {
  readonly warnings: string[] = [];

  constructor(private readonly environment: Environment) {}

  /** The value of the first of these variables that is set and that `parse` accepts. */
  first<T>(names: readonly string[], parse: Parser<T>): T | undefined {
    for (const where of names) {
      const value = this.environment[where]?.trim();
      const parsed = value
        ? this.tolerate(where, () => parse(value, { value, where, directory: '.' }))
        : undefined;
      if (parsed !== undefined) return parsed;
    }
    return undefined;
  }

  text(...names: string[]): string | undefined {
    return this.first(names, (text) => text);
  }

  /** The items of a list that `parse` accepts. A bad item does not take the others with it. */
  items<T>(name: string, parse: (item: string, index: number) => T): T[] {
    return itemsOf(this.text(name) ?? '')
      .map((item, index) => this.tolerate(name, () => parse(item, index)))
      .filter((item) => item !== undefined);
  }

  private tolerate<T>(name: string, parse: () => T): T | undefined {
    try {
      return at(name, parse);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      this.warnings.push(error.message);
      return undefined;
    }
  }
}

export function itemsOf(list: string): string[] {
  return list
    .split(',')
    .map((item) => item.trim())
    .filter((item) => item !== '');
}

/** The variables give milliseconds where the flags take a duration. */
export function asDuration(text: string): string {
  if (/^\d+$/.test(text)) return `${text}ms`;
  throw new UsageError(`${quoted(text)} is not a number of milliseconds, such as 60000`);
}

/** `key=value`, percent-encoded. Errors do not quote it, because headers hold tokens. */
export function pairOf(item: string, index: number): [string, string] {
  const [key = '', ...value] = item.split('=');
  if (key.trim() === '' || value.length === 0) {
    throw new UsageError(`item ${index + 1} is not key=value; write a comma in a value as %2C`);
  }
  try {
    return [decodeURIComponent(key.trim()), decodeURIComponent(value.join('=').trim())];
  } catch {
    throw new UsageError(`item ${index + 1} has a % that starts no escape; write it as %25`);
  }
}
