import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { runCli } from '../support/exporter.js';
import { host, run } from '../support/machine.js';
import {
  expectReleased,
  keysOf,
  linesOf,
  releasedFiles,
  shapeOf,
  skipUnlessCounting,
  succeed,
  under,
} from './released.js';

const FORMATS = { human: [], csv: ['-x', ','], json: ['-j'] };

/** A fact for each value of each line, so that a line may gain a key. */
const jsonFacts = (lines: string[]) =>
  lines.flatMap((line, at) =>
    Object.entries(JSON.parse(line)).map(([key, value]) => `${at} ${key} ${JSON.stringify(value)}`),
  );

async function inEachFormat(
  args: (flags: string[]) => string[],
  describe: (format: string, lines: string[]) => string[],
) {
  const facts = Object.entries(FORMATS).map(async ([format, flags]) => {
    const { stdout, stderr } = await succeed(['stat', ...args(flags)]);
    return under(format, describe(format, linesOf(stdout + stderr)));
  });
  return (await Promise.all(facts)).flat();
}

test.for(releasedFiles(/(?<!^stream)\.data$/))(
  'the recording $name of $release is reported as it was',
  async ({ release, name, path }) => {
    const facts = await inEachFormat(
      (flags) => [...flags, 'report', '-i', path],
      (format, lines) => (format === 'json' ? jsonFacts(lines) : lines),
    );
    expectReleased(
      `stat-report-${release}-${name.replace('.data', '')}`,
      facts.map((fact) => fact.replace(dirname(path), '')),
    );
  },
);

test.for(releasedFiles(/^stream\.data$/))(
  'the stream of $release is read from a pipe',
  async ({ release, path }) => {
    const pipeline = ['sh', '-c', 'cat "$0" | "$@" stat -x , report', path, ...host.cli()];
    const { status, stdout, stderr } = await run(pipeline, { env: { LC_ALL: 'C' } });
    expect(status).toBe(0);
    expectReleased(`stat-report-${release}-pipe`, linesOf(stdout + stderr));
  },
);

test('a report is also one page', async () => {
  const [{ path }] = releasedFiles(/^cores-by-interval\.data$/);
  const { stdout } = await succeed(['stat', 'report', '-i', path, '--html', '-']);
  expect(stdout).toMatch(/^<!doctype html>/i);
});

test("a live count has its formats, on standard error, and the command's status", async (context) => {
  await skipUnlessCounting(context);
  const events = ['-e', 'task-clock:u,page-faults:u'];
  const shapes = (format: string, lines: string[]) =>
    format === 'json'
      ? lines.flatMap((line) => keysOf(JSON.parse(line)))
      : lines.map((line) => shapeOf(line.replace(/[KMG]\/sec/, '/sec')));
  expectReleased('stat-live', [
    ...(await inEachFormat((flags) => [...flags, ...events, 'true'], shapes)),
    ...under(
      'repeated',
      await inEachFormat((flags) => [...flags, '-r', '2', '-e', 'task-clock:u', 'true'], shapes),
    ),
    ...under(
      'metrics',
      await inEachFormat((flags) => [...flags, '--all-user', '-M', 'CPUs_utilized', 'true'], shapes),
    ),
  ]);
  expect(await runCli(['stat', ...events, 'sh', '-c', 'exit 7'])).toMatchObject({ status: 7, stdout: '' });
});
