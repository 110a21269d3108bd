import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMAND_SUMMARIES } from '../../src/cli/commands.js';
import { runCli } from '../support/exporter.js';
import { PACKAGE_ROOT } from '../support/product.js';

const PAGE = join(PACKAGE_ROOT, 'deploy/man/hwc-exporter.1');
const GENERATED = /(?<=^\.\\" generated: commands\n).*?(?=^\.\\" end: commands)/ms;

/** A line that starts with a dot or a quote would be a request. */
const roff = (text: string) => text.replaceAll('\\', '\\e').replaceAll('-', '\\-').replace(/^[.']/, '\\&$&');

function sectionOf(command: string, help: string) {
  const [usage, description, flags] = help.trim().split('\n\n');
  const synopsis = usage.split('\n').map((line) => `.B ${roff(line.replace(/^(Usage:)? +/, ''))}`);
  // A flag's text goes on in the lines that are indented further.
  const entries = flags.replace(/\n {3,}/g, '\t').split('\n');
  const items = entries
    .filter((line) => line.startsWith('  -'))
    .map((line) => {
      const [syntax, ...text] = line.trim().split(/ {2,}|\t/);
      return `.TP\n.B ${roff(syntax)}\n${roff(text.join(' '))}\n`;
    });
  expect(items.length).toBe(help.match(/^ {2}-/gm)?.length);
  const summary = roff(description.replaceAll('\n', ' '));
  return `.SS ${roff(command)}\n${synopsis.join('\n.br\n')}\n.PP\n${summary}\n${items.join('')}`;
}

test("the man page has each command's --help", async () => {
  const sections = await Promise.all(
    Object.keys(COMMAND_SUMMARIES).map(async (command) =>
      sectionOf(command, (await runCli([command, '--help'])).stdout),
    ),
  );
  const page = readFileSync(PAGE, 'utf8');
  expect(page).toMatch(GENERATED);
  await expect(page.replace(GENERATED, () => sections.join(''))).toMatchFileSnapshot(PAGE);
});
