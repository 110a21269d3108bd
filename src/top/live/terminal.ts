import { emitKeypressEvents, type Key } from 'node:readline';
import { Heartbeat } from '../heartbeat.js';
import { appearanceOf } from './appearance.js';
import type { Rendering } from './layout.js';
import { encode } from './line.js';
import type { Size } from './state.js';

// The alternate screen, no cursor, and no wrapping, in case the terminal disagrees about a character's width.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[m\x1b[?7h\x1b[?25h\x1b[?1049l';
// A device status report, and the answer of a terminal that is well.
const ASK_STATUS = '\x1b[5n';
const STATUS_OK = '\x1b[0n';
const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2', 'SIGALRM', 'SIGXCPU'] as const;
/** Raw mode keeps the terminal from turning these into signals. */
const SIGNAL_KEYS = new Map([
  ['\x03', 'SIGINT'],
  ['\x1c', 'SIGQUIT'],
  ['\x1a', 'SIGTSTP'],
]);

export interface TerminalEvents {
  /** A character, or a name such as `left`, `enter` or `ctrl-l`. */
  onKey(key: string): void;
  /** What was drawn is gone, or no longer fits. */
  onDamage(): void;
}

function keyName({ sequence = '', name = '', ctrl, shift }: Key): string {
  if (/^\P{Cc}$/u.test(sequence)) return sequence;
  if (name === 'return') return 'enter';
  if (name === 'tab' && shift) return 'left';
  // What is left of one letter came with Alt, and is not that letter.
  if (name.length === 1) return `${ctrl ? 'ctrl' : 'alt'}-${name}`;
  return name;
}

/** Owns the terminal from `open` to `close`, and hands it back however the process ends or stops. */
export class Terminal {
  private readonly appearance = appearanceOf(process.env);
  private readonly undo: (() => void)[] = [];
  private drawn: string[] = [];
  private isOurs = false;
  private heartbeat: Heartbeat | undefined;

  constructor(private readonly events: TerminalEvents) {}

  get size(): Size {
    return { width: process.stdout.columns || 80, height: process.stdout.rows || 24 };
  }

  /** A terminal that `mayVanish` is asked for its status. Once it has answered, it must keep answering. */
  open(mayVanish: boolean): void {
    const { stdin, stdout } = process;
    for (const event of ['exit', 'uncaughtExceptionMonitor']) this.listen(process, event, () => this.leave());
    for (const signal of ENDING_SIGNALS) this.listen(process, signal, () => this.endBy(signal));
    this.listen(process, 'SIGTSTP', this.suspend);
    this.listen(process, 'SIGCONT', () => this.resume());
    this.listen(stdout, 'resize', () => this.repaint());
    if (stdin.isTTY) {
      emitKeypressEvents(stdin);
      this.listen(stdin, 'keypress', (_: unknown, key: Key) => this.receive(key));
      for (const event of ['end', 'error']) this.listen(stdin, event, () => this.endBy('SIGHUP'));
      this.undo.push(() => stdin.pause());
    }
    this.enter();
    if (mayVanish && stdin.isTTY) stdout.write(ASK_STATUS);
  }

  close(): void {
    this.heartbeat?.stop();
    this.leave();
    for (const undo of this.undo.splice(0)) undo();
  }

  /** Overwrites only the lines that changed, in one write and without clearing the screen, so nothing flickers. */
  draw({ lines, cursor }: Rendering): void {
    if (!this.isOurs) return;
    const { width } = this.size;
    const wanted = lines.map((line) => {
      const encoded = encode(line, width, this.appearance);
      // On a full line the cursor rests on the last character, and would erase it.
      return encoded.width < width ? `${encoded.text}\x1b[K` : encoded.text;
    });
    const changes = wanted.map((text, at) => (text === this.drawn[at] ? '' : `\x1b[${at + 1};1H${text}`));
    const caret = cursor ? `\x1b[${cursor.line + 1};${cursor.column + 1}H\x1b[?25h` : '';
    this.drawn = wanted;
    process.stdout.write(`\x1b[?25l${changes.join('')}${caret}`);
  }

  repaint(): void {
    this.drawn = [];
    this.events.onDamage();
  }

  private listen<Args extends unknown[]>(
    source: NodeJS.EventEmitter,
    event: string,
    listener: (...args: Args) => void,
  ): void {
    const untyped = listener as (...args: unknown[]) => void;
    source.on(event, untyped);
    this.undo.push(() => source.off(event, untyped));
  }

  private receive(key: Key): void {
    if (key.sequence === STATUS_OK) {
      this.heartbeat ??= new Heartbeat(() => process.stdout.write(ASK_STATUS));
      this.heartbeat.answer();
      return;
    }
    const signal = SIGNAL_KEYS.get(key.sequence ?? '');
    if (!signal) {
      this.events.onKey(keyName(key));
      return;
    }
    // The signal goes to the whole job, as the terminal would have. The shell may take the terminal before our handler runs.
    this.leave();
    process.kill(0, signal);
  }

  private enter(): void {
    if (process.stdin.isTTY) process.stdin.setRawMode(true);
    process.stdout.write(ENTER);
    this.isOurs = true;
  }

  private leave(): void {
    if (!this.isOurs) return;
    this.isOurs = false;
    process.stdout.write(LEAVE);
    if (process.stdin.isTTY) process.stdin.setRawMode(false);
  }

  /** With the handlers gone, the signal ends the process as it would have. */
  private endBy(signal: NodeJS.Signals): void {
    this.close();
    process.kill(process.pid, signal);
  }

  private readonly suspend = (): void => {
    this.leave();
    process.off('SIGTSTP', this.suspend);
    // Returns when the job is continued, or at once if no shell is there to continue it.
    process.kill(process.pid, 'SIGTSTP');
    process.on('SIGTSTP', this.suspend);
    this.resume();
  };

  private resume(): void {
    // After SIGSTOP the shell has set its own modes, and Node would take raw mode to be on still.
    if (process.stdin.isTTY) process.stdin.setRawMode(false);
    if (this.isOurs && process.stdin.isTTY) process.stdin.setRawMode(true);
    if (!this.isOurs) this.enter();
    // The window may have changed size meanwhile, and only the foreground job is told.
    process.kill(process.pid, 'SIGWINCH');
    this.repaint();
  }
}
