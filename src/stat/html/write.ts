import { fstatSync, type Stats, statSync, writeFileSync } from 'node:fs';
import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import { causeOf, writeAll } from '../output/sink.js';
import { renderReport } from './page.js';
import type { Replay } from './views.js';

const [STANDARD_INPUT, STANDARD_OUTPUT] = [0, 1];

function isSameFile(a: Stats | undefined, b: Stats): boolean {
  return b.isFile() && a?.dev === b.dev && a.ino === b.ino;
}

/** `-` is standard output as `file`, and standard input as `input`. */
export function writeReport(file: string, input: string, replay: Replay): void {
  const page = renderReport(replay);
  try {
    if (file === '-') writeAll(STANDARD_OUTPUT, page);
    else {
      const recording = input === '-' ? fstatSync(STANDARD_INPUT) : statSync(input);
      if (isSameFile(statSync(file, { throwIfNoEntry: false }), recording))
        throw new Error('it is the recording itself');
      writeFileSync(file, page);
    }
  } catch (error) {
    throw new UsageError(`cannot write to ${quoted(file)}: ${causeOf(error)}`);
  }
}
