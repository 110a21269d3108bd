import { SERVE_FLAGS } from '../config/schema.js';
import { queueStandardError } from '../support/log.js';
import { packageVersion } from '../support/package.js';
import { columns } from './columns.js';
import { parseCommandLine, type Syntax } from './command-line.js';
import { COMMAND_SUMMARIES } from './commands.js';
import { Daemon } from './daemon.js';
import { tuneV8 } from './tune-v8.js';

const STOP_SIGNALS = ['SIGTERM', 'SIGINT'] as const;
const LAST_LINES_MS = 1000;

const SYNTAX: Syntax = {
  command: '[serve]',
  description: 'Exports Linux hardware performance counters to Prometheus and over OTLP.',
  settings: SERVE_FLAGS,
  epilogue: `\nCommands, each with its own --help:\n${columns(Object.entries(COMMAND_SUMMARIES))}`,
};

/** From now on, these signals end the process at once. */
function releaseStopSignals(): void {
  for (const name of STOP_SIGNALS) process.removeAllListeners(name);
}

function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    const stop = (signal: NodeJS.Signals): void => {
      releaseStopSignals();
      resolve(signal);
    };
    for (const name of STOP_SIGNALS) process.on(name, stop);
  });
}

export async function run(args: readonly string[]): Promise<number> {
  const { flags } = parseCommandLine(SYNTAX, args);
  tuneV8();
  const logQueue = queueStandardError();
  const starting = Daemon.start(flags);
  // The handler is set at once, because SIGHUP would otherwise end a process that is still starting.
  process.on('SIGHUP', () =>
    starting.then(
      (daemon) => daemon.reload('SIGHUP'),
      () => {},
    ),
  );
  const stopped = stopSignal();
  const daemon = await starting.catch(async (error: unknown) => {
    // The error is written without the queue, and a handler could not run while that blocks.
    releaseStopSignals();
    await logQueue.drain(LAST_LINES_MS);
    throw error;
  });
  logQueue.onRecovery = (lines) => daemon.log.warn('dropped lines of the log', { lines });
  const { refusal } = daemon;
  if (refusal) daemon.log.error(`not ready: ${refusal.what}`, { remedy: refusal.remedy });
  else daemon.log.info('ready', { version: packageVersion() });

  const signal = await stopped;
  daemon.log.info('stopping', { signal });
  await daemon.stop();
  await logQueue.drain(LAST_LINES_MS);
  if (logQueue.holdsThread) process.kill(process.pid, signal);
  // An OTLP export that was begun before a reload can still be under way, and would keep the process alive.
  setTimeout(() => process.exit(), 0).unref();
  return 0;
}
