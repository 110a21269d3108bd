import type { Place } from '../../support/errors.js';
import { NeedsRestartError, UsageError } from '../../support/errors.js';

/** What the status says of the last reload. An error's message can quote a secret, so it is not here. */
export type ReloadState =
  | { readonly hasFailed: false; readonly awaitingRestart: readonly string[] }
  | { readonly hasFailed: true; readonly places: readonly Place[]; readonly needsRestart: boolean };

export function failedReload(error: unknown): ReloadState {
  const places = error instanceof UsageError ? error.places : [];
  return { hasFailed: true, places, needsRestart: error instanceof NeedsRestartError };
}
