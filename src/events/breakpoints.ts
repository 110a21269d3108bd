import { quoted } from '../support/printable.js';
import { encodingOf, eventOf } from './encodings.js';
import { badEvent } from './errors.js';
import type { PerfEvent } from './event.js';
import { EVENT_TYPE } from './generic.js';
import { withAttributes } from './modes.js';
import type { BreakpointSyntax } from './syntax.js';

/** The bits of `perf_event_attr.bp_type`. */
const ACCESS_BITS: Readonly<Record<string, number>> = { r: 1, w: 2, x: 4 };
const DATA_LENGTH = 4n;
// The kernel takes one length for an instruction: that of a long on x86, and of an instruction on arm64.
const INSTRUCTION_LENGTH = process.arch === 'arm64' ? 4n : 8n;

function accessBitsOf(access: string, text: string): number {
  if (!/^(r|w|x|rw|wr)$/.test(access)) {
    throw badEvent(text, `${quoted(access)} is no kind of access; write r, w, rw or x`);
  }
  return [...access].reduce((bits, letter) => bits | (ACCESS_BITS[letter] ?? 0), 0);
}

/** Counts the accesses to an address. What is left out has perf's default. */
export function breakpointEvent(
  { address, length, access = 'rw' }: BreakpointSyntax,
  text: string,
): PerfEvent {
  const breakpointType = accessBitsOf(access, text);
  const config1 = BigInt(address);
  if (config1 >= 2n ** 64n) throw badEvent(text, 'its address has more than 64 bits');
  const config2 = length === undefined ? (access === 'x' ? INSTRUCTION_LENGTH : DATA_LENGTH) : BigInt(length);
  if (config2 === 0n || config2 >= 2n ** 64n) throw badEvent(text, 'write a length such as 1, 2, 4 or 8');
  const encoding = encodingOf('breakpoint', 'software', EVENT_TYPE.breakpoint, { config1, config2 });
  return withAttributes(eventOf(text, [encoding]), { breakpointType });
}
