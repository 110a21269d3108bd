/** What a command would have inherited from our caller, had Node not changed it on the way. */
export interface InheritedState {
  /** Whether the shell saw it. If not, all but the environment are defaults. */
  readonly isNoted: boolean;
  /** `NAME=value` strings, each ending in NUL. */
  readonly environment: Uint8Array;
  readonly ignoredSignals: readonly number[];
  readonly blockedSignals: readonly number[];
  readonly descriptors: readonly number[];
  /** The soft limit, or -1 if it is not known. */
  readonly descriptorLimit: number;
}

/**
 * Set by the shell lines of bin/hwc-exporter.js: the open descriptors, a semicolon, and pieces of /proc's
 * `status` and `limits`. If the shell dropped or reset variables, their names follow, then a semicolon, and
 * then the originals in base64.
 */
const NOTE = 'HWC_EXPORTER_INHERITED=';

function signalsIn(hexMask = '0'): number[] {
  const bits = [...BigInt(`0x${hexMask}`).toString(2)].reverse();
  return bits.flatMap((bit, at) => (bit === '1' ? at + 1 : []));
}

/** Takes the content of /proc/self/environ as latin1, so that bytes that are not UTF-8 survive. */
export function parseInheritedState(environ: string): InheritedState {
  const variables = environ.split('\0');
  const note = variables.find((variable) => variable.startsWith(NOTE))?.slice(NOTE.length);
  const [descriptors = '0 1 2', facts = '', ...rest] = note?.split(';') ?? [];
  const originals = rest
    .slice(-1)
    .flatMap((text) => Buffer.from(text, 'base64').toString('latin1').split('\0'));
  const byName = new Map([...variables, ...originals].map((each) => [each.split('=', 1)[0], each]));
  const kept = [...byName.values()].filter((each) => each !== '' && !each.startsWith(NOTE));
  return {
    isNoted: note !== undefined,
    environment: Buffer.from(kept.map((variable) => `${variable}\0`).join(''), 'latin1'),
    ignoredSignals: signalsIn(/SigIgn:\s([0-9a-f]{16})/.exec(facts)?.[1]),
    blockedSignals: signalsIn(/SigBlk:\s([0-9a-f]{16})/.exec(facts)?.[1]),
    descriptors: descriptors.split(' ').filter(Boolean).map(Number),
    descriptorLimit: Number(/open files +(\d+)/.exec(facts)?.[1] ?? -1),
  };
}
