import { appendFileSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Arguments } from '../../src/stat/options/arguments.js';
import { u64 } from '../../src/stat/recording/bytes.js';
import { RECORD } from '../../src/stat/recording/format.js';
import { inputOfBytes } from '../../src/stat/recording/input.js';
import { readRecording } from '../../src/stat/recording/reader.js';
import { Recorder } from '../../src/stat/recording/recorder.js';
import { recordOf } from '../../src/stat/recording/records.js';
import { report } from '../../src/stat/report.js';
import { UsageError } from '../../src/support/errors.js';
import { runCli } from '../support/exporter.js';
import { collect, host, run, start } from '../support/machine.js';
import { machinePaths, twoSockets } from '../support/machines.js';
import { temporaryTree } from '../support/tree.js';
import { scriptedStat } from './scripted.js';

/** Written by version 0.1 from the scripted counts of `record` below. It must open for ever: never replace it. */
const STORED = fileURLToPath(new URL('fixtures/intervals-0.1.data', import.meta.url));

async function record(file: string) {
  const { kernel, source } = scriptedStat('-a -e task-clock,cycles');
  const settings = { aggregation: 'socket', interval: 1000, scaled: true } as const;
  const recorder = new Recorder(file, settings, machinePaths(twoSockets()).sysfs);
  recorder.begin(source);
  for (const second of [1, 2]) {
    for (let cpu = 0; cpu < 8; cpu++)
      kernel.run({ cpu }, { counts: { cycles: cpu * second * 1e8 }, share: () => 0.5 });
    recorder.interval(await source.read(), second);
  }
  recorder.end(await source.read(), { elapsed: 2 });
}

function reportOn(file: string, folder: string, ...flags: string[]) {
  const output = join(folder, 'output');
  report(new Arguments(['-x,', '-o', output, 'report', '-i', file, ...flags]));
  return readFileSync(output, 'utf8')
    .split('\n')
    .filter((line) => line.includes('cycles'))
    .map((line) => line.trim());
}

test.for(['a new', 'the stored'])(
  '%s recording reads back by socket, and in any other way',
  async (which) => {
    const folder = temporaryTree();
    const file = which === 'a new' ? join(folder, 'data') : STORED;
    if (which === 'a new') await record(file);
    expect(reportOn(file, folder)).toEqual([
      '1.000000000,S0,4,2000000000,,cycles,2000000000,50.00,0.500,GHz',
      '1.000000000,S1,4,3600000000,,cycles,2000000000,50.00,0.900,GHz',
      '2.000000000,S0,4,4000000000,,cycles,2000000000,50.00,1.000,GHz',
      '2.000000000,S1,4,7200000000,,cycles,2000000000,50.00,1.800,GHz',
    ]);
    const lastOf = (flag: string) => reportOn(file, folder, flag, '--summary').at(-1)?.split(',,')[0];
    expect(
      ['--per-core', '--per-cluster', '--per-cache', '--per-node', '-A', '--no-scale'].map(lastOf),
    ).toEqual([
      'summary,S1-D0-C1,2,6000000000',
      'summary,S1-D0-CLS1,2,6000000000',
      'summary,S1-D0-L3-ID2,4,10800000000',
      'summary,N1,4,10800000000',
      'summary,CPU7,4200000000',
      'summary,S1,4,5400000000',
    ]);
  },
);

test('an earlier recording is kept', async () => {
  const folder = temporaryTree({ data: 'earlier' });
  await record(join(folder, 'data'));
  expect(readFileSync(join(folder, 'data.old'), 'utf8')).toBe('earlier');
});

test('a foreign file is refused with the cause', () => {
  const folder = temporaryTree({ empty: '', text: 'some other file' });
  const file = join(folder, 'cut');
  expect(() => reportOn(join(folder, 'empty'), folder)).toThrow('it is empty');
  expect(() => reportOn(join(folder, 'text'), folder)).toThrow('it is not a perf.data file');
  expect(() => reportOn(file, folder)).toThrow('no such file');
});

/** The stored recording's bytes, where its data starts, and where each of its rounds ends. */
function partsOfStored() {
  const bytes = readFileSync(STORED);
  const [dataStart, dataBytes] = [40, 48].map((at) => bytes.readUInt32LE(at));
  const ends = [];
  for (let at = dataStart; at < dataStart + dataBytes; at += bytes.readUInt16LE(at + 6))
    if (bytes.readUInt32LE(at) === RECORD.round) ends.push(at + bytes.readUInt16LE(at + 6));
  return { bytes, dataStart, ends };
}

const withDataBytes = (bytes: Buffer, size: number) =>
  Buffer.concat([bytes.subarray(0, 48), u64(size), bytes.subarray(56)]);

test('a recording that is cut anywhere gives its whole intervals, or says that it has none', () => {
  const { bytes, ends } = partsOfStored();
  const whole = [...readRecording(inputOfBytes(bytes)).rounds];
  for (let length = 8; length < bytes.length; length += 13) {
    const cut = bytes.subarray(0, length);
    const rounds = ends.filter((end) => end <= length).length;
    for (const file of length > ends[1] || length < 56 ? [cut] : [cut, withDataBytes(cut, 0)]) {
      const open = () => readRecording(inputOfBytes(file));
      if (rounds === 0) expect(open).toThrow('is cut short');
      else expect([[...open().rounds], open().isCut()]).toEqual([whole.slice(0, rounds), true]);
    }
  }
});

test('the text and the page say that a recording was cut off, and only then', async () => {
  const { bytes, ends } = partsOfStored();
  const file = join(temporaryTree(), 'cut');
  // As after a crash: the header was never finished, and the last block is zeros.
  writeFileSync(file, Buffer.concat([withDataBytes(bytes, 0).subarray(0, ends[0] + 48), Buffer.alloc(4096)]));
  const { status, stderr } = await runCli(['stat', 'report', '-x,', '-i', file]);
  expect(status).toBe(0);
  expect(stderr.match(/^ *\S+,CPU7,\d+,,cycles/gm)).toEqual(['     1.000000000,CPU7,1400000000,,cycles']);
  expect(stderr).toMatch(/was cut off; the report has its whole intervals\n$/);
  expect((await runCli(['stat', 'report', '-i', file, '--html', '-'])).stdout).toContain(
    'The recording was cut off',
  );
  expect((await runCli(['stat', 'report', '-i', STORED])).stderr).not.toContain('cut off');
});

test('a stream is reported as it comes, and one that stops within an interval is said to be cut off', async () => {
  const stream = readFileSync(new URL('../compat/released/429af08/files/stream.data', import.meta.url));
  const { bytes, dataStart, ends } = partsOfStored();
  const attrs = [1, 2].map((id) => recordOf(RECORD.attr, stream.subarray(24, 24 + 128), u64(id)));
  const child = await start([...host.cli(), 'stat', 'report', '-x,', '-i', '-']);
  const text = collect(child.stderr);
  child.write(Buffer.concat([stream.subarray(0, 16), ...attrs, bytes.subarray(dataStart, ends[0] + 48)]));
  await vi.waitFor(() => expect(text()).toContain('1.000000000,CPU7'), 30_000);
  child.endInput();
  await vi.waitFor(() => expect(text()).toContain('was cut off'), 30_000);
});

test.for([
  ['over 2 GiB is read in less memory than that', 2200 * 2 ** 20, 'ulimit -d 1000000; "$@" -i "$0"'],
  ['20 MB comes through a pipe with its topology', 20 * 2 ** 20, 'cat "$0" | "$@"'],
] as const)('a recording of %s', async ([, hole, script]) => {
  const { bytes, dataStart, ends } = partsOfStored();
  // A hole before the data stands in for length, so every offset after it moves.
  const features = bytes.readUInt32LE(72).toString(2).replaceAll('0', '').length;
  for (const at of [40, ...Array.from({ length: features }, (_, feature) => ends[1] + 16 * feature)])
    bytes.set(u64(bytes.readUInt32LE(at) + hole), at);
  const file = join(temporaryTree(), 'long');
  writeFileSync(file, bytes.subarray(0, dataStart));
  truncateSync(file, dataStart + hole);
  appendFileSync(file, bytes.subarray(dataStart));
  const { stderr } = await runCli(['stat', 'report', '-x,', '-i', STORED]);
  expect(await run(['sh', '-c', script, file, ...host.cli(), 'stat', 'report', '-x,'])).toMatchObject({
    status: 0,
    stderr,
  });
});

test('a report does not write over the recording that it reads', async () => {
  const file = join(temporaryTree(), 'data');
  await record(file);
  expect(() => report(new Arguments(['-o', file, 'report', '-i', file]))).toThrow('the recording itself');
});

test('whatever a size or a count in the file says, it is read or refused', () => {
  const stored = readFileSync(STORED);
  const folder = temporaryTree();
  const file = join(folder, 'damaged');
  const damage = fc.tuple(
    fc.noBias(fc.nat((stored.length >> 2) - 1)),
    fc.constantFrom(0, 1, 0xffff, 2 ** 31 - 1, 2 ** 32 - 1),
  );
  const survives = (edits: [number, number][]) => {
    const bytes = Buffer.from(stored);
    for (const [word, value] of edits) bytes.writeUInt32LE(value, word * 4);
    writeFileSync(file, bytes);
    try {
      reportOn(file, folder);
    } catch (error) {
      expect(error).toBeInstanceOf(UsageError);
    }
  };
  fc.assert(fc.property(fc.array(damage, { minLength: 1, maxLength: 6 }), survives), {
    seed: 1,
    numRuns: 400,
  });
});
