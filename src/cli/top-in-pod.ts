// When a kubectl exec goes away, containerd keeps the terminal or the pipes open and sends no signal. A top that stayed would hold
// memory under the exporter's limit, so it has to find out by itself.
import { fstatSync, statSync } from 'node:fs';
import { readInteger, readValue, valuesOf } from '../host/files.js';
import { HostError } from '../support/errors.js';
import { Heartbeat, hangUp } from '../top/heartbeat.js';

const MIB = 2 ** 20;
// A top takes about 40 MiB with its BPF maps, and has part of that by now. The rest is for the exporter's next scrape.
const NEEDED_BYTES = 48 * MIB;
// An input that ends sooner than this was empty from the start.
const EMPTY_INPUT_MS = 500;

/** A container sees its own cgroup at the root of a tree. */
const MEMORY_FILES = [
  { folder: '', limit: 'memory.max', usage: 'memory.current' },
  { folder: '/memory', limit: 'memory.limit_in_bytes', usage: 'memory.usage_in_bytes' },
];

/** What is left of the container's memory limit, if it has one. The page cache gives way, so it counts as free. */
export function freeMemory(cgroupfs: string): number | undefined {
  for (const files of MEMORY_FILES) {
    const folder = `${cgroupfs}${files.folder}`;
    const [limit, usage] = [files.limit, files.usage].map((name) => readInteger(`${folder}/${name}`));
    const stat = readValue(`${folder}/memory.stat`);
    if (limit === undefined || usage === undefined || stat === undefined) continue;
    const cache = (key: string): number => Number(valuesOf(stat, key)[0] ?? 0);
    return limit - usage + cache('active_file') + cache('inactive_file');
  }
  return undefined;
}

/** A runtime starts each exec as a session. Gives its leader if this process writes straight to the session's output. */
function execLeader(): number | undefined {
  const leader = Number(valuesOf(readValue('/proc/self/status') ?? '', 'NSsid:')[0]);
  // The output of the container's own command goes to its log.
  if (!(leader > 1)) return undefined;
  try {
    const [theirs, ours] = [statSync(`/proc/${leader}/fd/1`), fstatSync(1)];
    return theirs.dev === ours.dev && theirs.ino === ours.ino ? leader : undefined;
  } catch {
    return undefined;
  }
}

/** The runtime stops reading once kubectl is gone, which shows when its buffers are full. */
function hangUpWhenOutputStalls(): void {
  // Node has no public way to keep a write to a terminal from blocking, and a blocked process runs no timer.
  (process.stdout as { _handle?: { setBlocking?(blocks: boolean): void } })._handle?.setBlocking?.(false);
  const heartbeat: Heartbeat = new Heartbeat(() => process.stdout.write('', heartbeat.answer));
}

/** With `-i` and no terminal, the runtime closes the input. */
function hangUpWhenInputEnds(): void {
  const { stdin } = process;
  stdin.resume().unref();
  setTimeout(() => setImmediate(() => stdin.on('end', hangUp)), EMPTY_INPUT_MS).unref();
}

/** Does nothing outside a kubectl exec. Gives whether top is to watch for the exec's end. */
export function guardKubectlExec(command: readonly string[], iterations: number): boolean {
  const leader = process.env.KUBERNETES_SERVICE_HOST ? execLeader() : undefined;
  if (leader === undefined) return false;
  const free = freeMemory('/sys/fs/cgroup');
  if (free !== undefined && free < NEEDED_BYTES) {
    throw new HostError(
      `only ${Math.floor(Math.max(0, free) / MIB)} MiB of this container's memory is free, so top could get it killed; end any other top in it, or raise resources.limits.memory`,
    );
  }
  // A command shares the terminal. It could take the terminal's answers, and its writes must still block.
  if (command.length > 0) return false;
  hangUpWhenOutputStalls();
  // Below a shell, the input may be the shell's script.
  if (iterations === 0 && leader === process.pid && fstatSync(0).isFIFO()) hangUpWhenInputEnds();
  return true;
}
