import { checkFile } from '../config/check-file.js';
import { PATH_SETTINGS } from '../config/settings/paths.js';
import { UsageError } from '../support/errors.js';
import { printable } from '../support/printable.js';
import type { GivenByKey } from '../support/setting.js';
import { parseCommandLine, type Syntax } from './command-line.js';

const SYNTAX: Syntax = {
  command: 'check-config',
  operands: 'FILE...',
  description:
    'Checks config files, YAML screens files and .tiptoprc files, told apart by content. An error or a warning gives exit status 2.',
  settings: PATH_SETTINGS,
};

/** Mistakes are found in stages. Those in other files come last. */
function inFileOrder(mistakes: readonly string[], name: string): string[] {
  const lineOf = (mistake: string): number =>
    (mistake.startsWith(`${name}:`) && Number.parseInt(mistake.slice(name.length + 1), 10)) ||
    Number.MAX_SAFE_INTEGER;
  return mistakes.toSorted((a, b) => lineOf(a) - lineOf(b));
}

/** Prints the findings to standard error and the verdict to standard output. */
async function report(file: string, flags: GivenByKey): Promise<boolean> {
  const name = printable(file);
  try {
    const { summary, warnings, notes } = await checkFile(file, flags);
    for (const note of notes) process.stderr.write(`note: ${note}\n`);
    for (const warning of warnings) process.stderr.write(`warning: ${warning}\n`);
    process.stdout.write(`${name}: ${warnings.length > 0 ? 'has warnings' : 'ok'} (${summary})\n`);
    return warnings.length === 0;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    for (const line of inFileOrder(error.message.split('\n'), name)) process.stderr.write(`error: ${line}\n`);
    process.stdout.write(`${name}: has errors\n`);
    return false;
  }
}

export async function run(args: readonly string[]): Promise<number> {
  const { flags, operands } = parseCommandLine(SYNTAX, args);
  if (operands.length === 0)
    throw new UsageError('check-config has nothing to check; name one or more files');
  // The status is 2 until every file has passed, so that a reader who closes the pipe early never sees a false success.
  process.exitCode = 2;
  let passed = true;
  for (const file of operands) passed = (await report(file, flags)) && passed;
  return passed ? 0 : 2;
}
