// The entry point of the bundle that holds the exporter and no other command.
import { exitWith } from './exit-status.js';
import { guardStreams } from './guard-streams.js';
import { run } from './serve.js';

export function start(args: readonly string[]): void {
  guardStreams();
  void exitWith(run(args));
}
