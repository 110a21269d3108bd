import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import { at, type Given } from '../../support/setting.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** The first of these variables that is set. To OpenTelemetry an empty one is not. */
export function variable(environment: Environment, ...names: string[]): Given | undefined {
  return names
    .map((name) => ({ value: environment[name]?.trim() ?? '', where: name, directory: '.' }))
    .find(({ value }) => value !== '');
}

/** An option of the OTLP exporter; the one for metrics wins over the one for all signals. */
export function exporterVariable(environment: Environment, option: string): Given | undefined {
  return variable(environment, `OTEL_EXPORTER_OTLP_METRICS_${option}`, `OTEL_EXPORTER_OTLP_${option}`);
}

/** The variables give milliseconds where the flags take a duration. */
export function asDuration(given: Given | undefined): Given | undefined {
  if (!given) return undefined;
  if (/^\d+$/.test(given.value)) return { ...given, value: `${given.value}ms` };
  throw new UsageError(
    `${given.where}: ${quoted(given.value)} is not a number of milliseconds, such as 60000`,
  );
}

function pairOf(item: string, index: number): [string, string] {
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

/** `a=1,b=2`, percent-encoded. Errors do not quote it, because headers hold tokens. */
export function pairsOf(given: Given | undefined): [string, string][] {
  if (!given) return [];
  const items = given.value.split(',').filter((item) => item.trim() !== '');
  return at(given.where, () => items.map(pairOf));
}
