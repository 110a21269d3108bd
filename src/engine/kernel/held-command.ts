import { closeSync, readFileSync, readSync, writeSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { HostError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import { type InheritedState, parseInheritedState } from './inherited-state.js';
import { type Errno, loadKernel } from './kernel.js';

const ENVIRONMENT = '/proc/self/environ';

export interface CommandEnd {
  /** The exit status; 0 if a signal ended the command. */
  readonly code: number;
  /** The signal that ended it, or 0. */
  readonly signal: number;
  /** With the children that it waited for. */
  readonly userSeconds: number;
  readonly systemSeconds: number;
  /** Its main thread's /proc/PID/schedstat at the end, or ''. */
  readonly schedstat: string;
  /** On the clock of `process.hrtime.bigint()`. */
  readonly endedAt: bigint;
}

interface Launcher {
  /**
   * Returns a socket to the child. The child sends its pid (or we a negated errno), waits for a byte, and
   * then either sends the errno of its exec or closes the socket by succeeding.
   */
  holdCommand(
    args: Uint8Array,
    environment: Uint8Array,
    ignoredSignals: Int32Array,
    blockedSignals: Int32Array,
    descriptors: Int32Array,
    descriptorLimit: number,
    onEnd: (end: CommandEnd) => void,
  ): number | Errno;
}

export class LaunchError extends HostError {
  constructor(
    program: string,
    readonly errno: number,
  ) {
    super(`cannot run ${quoted(program)}: ${getSystemErrorMap().get(-errno)?.[1] ?? `error ${errno}`}`);
  }
}

function receive(gate: number): number {
  const message = new Int32Array(1);
  readSync(gate, message);
  return message[0] ?? 0;
}

export function readInheritedState(): InheritedState {
  // Node reads UTF-8 natively, which is quicker, and the same for ASCII.
  const text = readFileSync(ENVIRONMENT, 'utf8');
  return parseInheritedState(
    Buffer.byteLength(text) === text.length ? text : readFileSync(ENVIRONMENT, 'latin1'),
  );
}

/**
 * A child that waits before its exec, so that counters opened with `enableOnExec` see all of the command and
 * nothing else. It shares our standard streams and process group, so a terminal's signals reach it directly.
 * Call `release` or `cancel`: Node stays alive until the child has ended.
 */
export class HeldCommand {
  readonly pid: number;
  readonly ended: Promise<CommandEnd>;
  private readonly program: string;
  private gate: number | undefined;
  private alive = true;

  /** Looks for the program in PATH. Throws a LaunchError if no process can be made. */
  constructor(argv: readonly string[], inherited: InheritedState = readInheritedState()) {
    this.program = argv[0] ?? '';
    let resolveEnd: (end: CommandEnd) => void;
    this.ended = new Promise((resolve) => {
      resolveEnd = resolve;
    });
    const gate = loadKernel<Launcher>().holdCommand(
      Buffer.from(argv.map((argument) => `${argument}\0`).join('')),
      inherited.environment,
      Int32Array.from(inherited.ignoredSignals),
      Int32Array.from(inherited.blockedSignals),
      Int32Array.from(inherited.descriptors),
      inherited.descriptorLimit,
      (end) => {
        this.alive = false;
        resolveEnd(end);
      },
    );
    if (gate < 0) throw new LaunchError(this.program, -gate);
    this.gate = gate;
    this.pid = receive(gate);
    if (this.pid > 0) return;
    this.cancel();
    throw new LaunchError(this.program, -this.pid);
  }

  /** Returns when the exec is done. Throws a LaunchError if it failed; the child then ends with 127. */
  release(): void {
    if (this.gate === undefined) return;
    let errno = 0;
    try {
      writeSync(this.gate, '\n');
      errno = receive(this.gate);
    } catch {
      // A signal ended the child while it waited, as `ended` tells.
    }
    this.cancel();
    if (errno !== 0) throw new LaunchError(this.program, errno);
  }

  /** Lets a child that is still held end without running anything. */
  cancel(): void {
    if (this.gate !== undefined) closeSync(this.gate);
    this.gate = undefined;
  }

  /** Does nothing once the command has ended, so it never hits a reused pid. */
  kill(signal: NodeJS.Signals): void {
    try {
      if (this.alive) process.kill(this.pid, signal);
    } catch {
      // A set-user-id command is not ours to signal.
    }
  }
}
