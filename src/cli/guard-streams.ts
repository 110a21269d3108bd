import { codeOf } from '../support/errors.js';

/** Decides what a failed write to standard output or standard error does. */
export function guardStreams(): void {
  process.stdout.on('error', (error) => {
    // The reader has seen enough, as with `| head`.
    if (codeOf(error) === 'EPIPE') process.exit();
    process.stderr.write(`hwc-exporter: cannot write the output: ${error.message}\n`);
    process.exit(1);
  });
  // Losing the log is no reason to stop counting, and there is nowhere left to say so.
  process.stderr.on('error', () => {});
}
