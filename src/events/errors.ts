import { UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';

/** A well-formed event whose PMU, alias or tracepoint this host lacks. Another host may have it. */
export class AbsentEventError extends UsageError {}

/** The same, on a host that has no core PMU at all. */
export class NoCorePmuError extends AbsentEventError {}

export function badEvent(text: string, cause: string): UsageError {
  return new UsageError(`bad event ${quoted(text)}: ${cause}`);
}

export function absentEvent(text: string, cause: string, Kind = AbsentEventError): AbsentEventError {
  return new Kind(`unknown event ${quoted(text)}: ${cause}`);
}

export const NO_CORE_PMU = 'this host has no PMU, as is usual in a virtual machine';
