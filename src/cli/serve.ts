import { SERVE_FLAGS } from '../config/schema.js';
import { packageVersion } from '../support/version.js';
import { columns } from './columns.js';
import { parseCommandLine, type Syntax } from './command-line.js';
import { COMMAND_SUMMARIES } from './commands.js';
import { Daemon } from './daemon.js';
import { tuneV8 } from './tune-v8.js';

const STOP_SIGNALS = ['SIGTERM', 'SIGINT'] as const;

const SYNTAX: Syntax = {
  command: '[serve]',
  description: 'Exports Linux hardware performance counters to Prometheus and over OTLP.',
  settings: SERVE_FLAGS,
  epilogue: `\nCommands, each with its own --help:\n${columns(Object.entries(COMMAND_SUMMARIES))}`,
};

/** After the first signal the handlers are gone, so a second one ends the process at once. */
function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    const stop = (signal: NodeJS.Signals): void => {
      for (const name of STOP_SIGNALS) process.off(name, stop);
      resolve(signal);
    };
    for (const name of STOP_SIGNALS) process.on(name, stop);
  });
}

export async function run(args: readonly string[]): Promise<number> {
  const { flags } = parseCommandLine(SYNTAX, args);
  tuneV8();
  const starting = Daemon.start(flags);
  // The handler is set at once, because SIGHUP would otherwise end a process that is still starting.
  process.on('SIGHUP', () =>
    starting.then(
      (daemon) => daemon.reload('SIGHUP'),
      () => {},
    ),
  );
  const stopped = stopSignal();
  const daemon = await starting;
  const { refusal } = daemon;
  if (refusal) daemon.log.error(`not ready: ${refusal.what}`, { remedy: refusal.remedy });
  else daemon.log.info('ready', { version: packageVersion() });

  daemon.log.info('stopping', { signal: await stopped });
  await daemon.stop();
  // An OTLP export that was begun before a reload can still be under way, and would keep the process alive.
  setTimeout(() => process.exit(), 0).unref();
  return 0;
}
