import type { HostFacts } from '../../engine/probe/diagnosis.js';
import { Probe } from '../../engine/probe/probe.js';
import type { CounterStatus } from '../../engine/status.js';
import { readPermissions } from '../../host/permissions.js';
import { accountsWait, hasPsi } from '../../host/schedstat.js';
import { readOnlineCpus } from '../../host/topology.js';
import { HostError } from '../../support/errors.js';
import { once } from '../../support/memo.js';
import { printable, quoted } from '../../support/printable.js';
import type { StatEvent } from '../event.js';
import type { SourceRequest } from './source.js';

export function probeFor({ kernel, paths, hasCorePmu }: SourceRequest): Probe {
  const permissions = once(() => readPermissions(paths.procfs));
  const facts: HostFacts = {
    hasCorePmu,
    loop: undefined,
    get hasPsi() {
      return hasPsi(paths.procfs);
    },
    accountsWait: accountsWait(paths.procfs),
    // Only a refusal needs them.
    get permissions() {
      return permissions();
    },
  };
  return new Probe(kernel, facts, readOnlineCpus(paths.sysfs));
}

function withModifiers(name: string, letters: string): string {
  const isJoined = letters === '' || name.endsWith('/') || /[:/][a-zA-Z]{1,3}$/.test(name);
  return isJoined ? name + letters : `${name}:${letters}`;
}

/** The event as its status leaves it. Throws if this user may not count it at all. */
export function withStatus(event: StatEvent, status: CounterStatus, { sink }: SourceRequest): StatEvent {
  if (status.available) {
    const letters = (status.userModeOnly ? 'u' : '') + (status.hostOnly ? 'H' : '');
    return { ...event, name: withModifiers(event.name, letters) };
  }
  const { reason, cause, remedy } = status;
  if (reason === 'forbidden') throw new HostError(`cannot count ${quoted(event.name)}: ${cause}; ${remedy}`);
  sink.detail(`${printable(event.name)} is not counted: ${cause}; ${remedy}`);
  // In user mode it would read a false 0. With no encoding it reads nothing.
  if (reason === 'needs_kernel_mode')
    return { ...event, name: withModifiers(event.name, 'u'), encodings: [] };
  return { ...event, unsupported: true };
}

/** Finds out why an event might not have opened, and falls back to a form of it that does. */
export function probeEvent(event: StatEvent, probe: Probe, request: SourceRequest): StatEvent {
  if (event.absence) request.sink.detail(`${printable(event.name)} is not counted: ${event.absence}`);
  if (event.tool || event.unsupported) return event;
  // Whoever asks for `cs:u` by name gets the 0 that it is.
  const { status, encodings } = probe.event({ ...event, kernelOnly: event.kernelOnly && !event.modesChosen });
  return withStatus(status.available ? { ...event, encodings } : event, status, request);
}
