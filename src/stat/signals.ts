import { constants } from 'node:os';
import type { HeldCommand } from '../engine/kernel/held-command.js';
import { readValue } from '../host/files.js';

const ENDING: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'];
const PASSING: readonly NodeJS.Signals[] = ['SIGUSR1', 'SIGUSR2'];

/** A terminal sends its signals to the whole foreground group, so the command has had them already. */
function isFromTerminal(signal: NodeJS.Signals): boolean {
  const stat = readValue('/proc/self/stat') ?? '';
  const [, , group, , , foreground] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return (signal === 'SIGINT' || signal === 'SIGQUIT') && group === foreground;
}

/** Passes signals on to the command, and notes those that mean the end, for as long as the process lives. */
export class Signals {
  received: NodeJS.Signals | undefined;
  command: HeldCommand | undefined;

  /** `ignored` is what our caller ignores, as nohup does. Like perf, stat takes SIGINT all the same. */
  constructor(ignored: readonly number[], onEnding: () => void) {
    const listener = (signal: NodeJS.Signals): void => {
      if (signal !== 'SIGINT' && ignored.includes(constants.signals[signal])) return;
      if (!isFromTerminal(signal)) this.command?.kill(signal);
      if (!ENDING.includes(signal)) return;
      this.received = signal;
      onEnding();
    };
    for (const signal of [...ENDING, ...PASSING]) process.on(signal, listener);
  }
}

const DESCRIPTIONS: Readonly<Record<string, string>> = {
  SIGHUP: 'Hangup',
  SIGINT: 'Interrupt',
  SIGQUIT: 'Quit',
  SIGILL: 'Illegal instruction',
  SIGABRT: 'Aborted',
  SIGBUS: 'Bus error',
  SIGFPE: 'Floating point exception',
  SIGKILL: 'Killed',
  SIGSEGV: 'Segmentation fault',
  SIGPIPE: 'Broken pipe',
  SIGALRM: 'Alarm clock',
  SIGTERM: 'Terminated',
};

/** As a shell reports it. */
export function describeSignal(number: number): string {
  const name = Object.entries(constants.signals).find(([, each]) => each === number)?.[0];
  return DESCRIPTIONS[name ?? ''] ?? name ?? `Signal ${number}`;
}
