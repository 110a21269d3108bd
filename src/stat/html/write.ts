import { closeSync, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import { causeOf, writeAll } from '../output/sink.js';
import { MAGIC } from '../recording/format.js';

const STANDARD_OUTPUT = 1;

function isRecording(file: string): boolean {
  // Reading a pipe or a terminal would wait.
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return false;
  const [descriptor, start] = [openSync(file, 'r'), Buffer.alloc(MAGIC.length)];
  try {
    readSync(descriptor, start);
    return start.toString() === MAGIC;
  } finally {
    closeSync(descriptor);
  }
}

/** `-` is standard output. A page can be made again, but a recording cannot, so none is overwritten. */
export function writePage(file: string, page: string): void {
  try {
    if (file === '-') writeAll(STANDARD_OUTPUT, page);
    else if (isRecording(file))
      throw new Error('it is a recording; --html names the page, and -i the recording');
    else writeFileSync(file, page);
  } catch (error) {
    throw new UsageError(`cannot write to ${quoted(file)}: ${causeOf(error)}`);
  }
}
