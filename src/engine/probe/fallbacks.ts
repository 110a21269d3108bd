import { constants } from 'node:os';
import type { EventEncoding } from '../../events/event.js';
import type { Errno } from '../kernel/kernel.js';

const { ENOENT, EOPNOTSUPP } = constants.errno;

export interface Attempt {
  /** The form of the encoding that was tried last. */
  readonly encoding: EventEncoding;
  readonly errno: 0 | Errno;
}

function nextForm({ encoding, errno }: Attempt, guestsChosen: boolean): EventEncoding | undefined {
  const { attributes, sysfsCode, kind } = encoding;
  if (-errno === ENOENT && sysfsCode) {
    const genericCode = { type: attributes.type, config: attributes.config };
    return { ...encoding, attributes: { ...attributes, ...sysfsCode }, sysfsCode: undefined, genericCode };
  }
  // Apple's PMU cannot count in guests, and neither can one that KVM has handed over to a guest.
  if (-errno === EOPNOTSUPP && kind === 'core' && !attributes.excludeGuest && !guestsChosen) {
    return { ...encoding, attributes: { ...attributes, excludeGuest: true } };
  }
  return undefined;
}

/** Tries an encoding, and then each other form of it that the kernel's refusal points to. */
export function tryWithFallbacks(
  encoding: EventEncoding,
  tryOpen: (encoding: EventEncoding) => 0 | Errno,
  guestsChosen = false,
): Attempt {
  const attempt = { encoding, errno: tryOpen(encoding) };
  const next = nextForm(attempt, guestsChosen);
  return next ? tryWithFallbacks(next, tryOpen, guestsChosen) : attempt;
}
