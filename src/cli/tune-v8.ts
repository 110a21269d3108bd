import { setFlagsFromString } from 'node:v8';

const V8_FLAGS = [
  // The young generation would grow to 32 MB, which is 15 MB of resident memory and saves no CPU here.
  '--semi-space-growth-factor=1',
  // Garbage would pile up to as much as four times the live heap, and swing resident memory by 30 MB.
  '--heap-growing-percent=50',
  // The compiler is a third of the CPU time of the first minutes. Inlining less saves a third of that, and 2 MB.
  '--max-inlined-bytecode-size-cumulative=100',
];

/** Sets V8's flags for a long-running process that samples at intervals. */
export function tuneV8(): void {
  for (const flag of V8_FLAGS) setFlagsFromString(flag);
}
