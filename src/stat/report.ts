import { closeSync, existsSync, fstatSync, openSync, statSync } from 'node:fs';
import { UsageError } from '../support/errors.js';
import { printable, quoted } from '../support/printable.js';
import { type Aggregation, isCpuSet } from './aggregation.js';
import { renderReport } from './html/page.js';
import { writePage } from './html/write.js';
import type { Arguments } from './options/arguments.js';
import { aggregationOf, type Display, displayOf } from './options/display.js';
import { causeOf, Sink } from './output/sink.js';
import { Presenter } from './presenter.js';
import { Malformed } from './recording/bytes.js';
import { inputOf } from './recording/input.js';
import { type Recording, readRecording } from './recording/reader.js';
import type { CpuLookup, Round } from './sample.js';

const STANDARD_INPUT = 0;

function refusal(path: string, error: unknown): UsageError {
  const remedy =
    error instanceof Malformed ? 'it takes a file from "stat record"' : 'name a recording with -i';
  return new UsageError(`cannot report on ${quoted(path)}: ${causeOf(error)}; ${remedy}`);
}

/** Gives what goes wrong in reading, at the start or later, as an error that names the file. */
function* named(path: string, rounds: Iterable<Round>): Iterable<Round> {
  try {
    yield* rounds;
  } catch (error) {
    throw refusal(path, error);
  }
}

function withRecording(path: string, use: (recording: Recording) => void): void {
  let descriptor = STANDARD_INPUT;
  let recording: Recording | undefined;
  try {
    if (path !== '-' && statSync(path).isCharacterDevice()) throw new Malformed('it is not a file');
    if (path !== '-') descriptor = openSync(path, 'r');
    recording = readRecording(inputOf(descriptor));
    use({ ...recording, rounds: named(path, recording.rounds) });
  } catch (error) {
    throw recording ? error : refusal(path, error);
  } finally {
    if (descriptor !== STANDARD_INPUT) closeSync(descriptor);
  }
}

function checkAggregation({ kind }: Aggregation, { places, hasClusters }: Recording): void {
  const onCpus = places[0]?.cpu !== -1;
  if (kind !== 'global' && onCpus === (kind === 'thread')) {
    throw new UsageError(
      `this recording counts ${onCpus ? 'CPUs' : 'tasks'}, so it cannot be shown by ${kind}`,
    );
  }
  if (kind === 'cluster' && !hasClusters)
    throw new UsageError('perf does not record clusters; try --per-die');
}

function isSameFile(output: string, input: string): boolean {
  const [a, b] = [
    existsSync(output) && statSync(output),
    input === '-' ? fstatSync(STANDARD_INPUT) : statSync(input),
  ];
  return a && b.isFile() && a.dev === b.dev && a.ino === b.ino;
}

export function report(args: Arguments): void {
  const display = displayOf(args);
  const asked = aggregationOf(args);
  const input = args.value('input') ?? (fstatSync(STANDARD_INPUT).isFIFO() ? '-' : 'perf.data');
  withRecording(input, (recording) => {
    replay(recording, args, display, asked, input);
    if (recording.isCut())
      new Sink({ ...display, file: undefined }).notice(
        `${quoted(input)} was cut off; the report has its whole intervals`,
      );
  });
}

function replay(
  recording: Recording,
  args: Arguments,
  display: Display,
  asked: Aggregation | undefined,
  input: string,
): void {
  const { settings, cpus, rounds, commandLine = recording.isCut() ? printable(input) : 'pipe' } = recording;
  // A stream, or a file that was cut off, has no topology, so its CPUs are shown as they are.
  const recorded = isCpuSet(settings.aggregation) && cpus.length === 0 ? 'cpu' : settings.aggregation;
  const aggregation = asked ?? { kind: recorded };
  checkAggregation(aggregation, recording);
  const cpuOf: CpuLookup = (id) => {
    const cpu = cpus[id];
    if (!cpu) throw new UsageError(`this recording does not say where CPU ${id} is; try -A`);
    return cpu;
  };
  const scaled = args.state('scale') ?? settings.scaled;
  const pageFile = args.value('html');
  if (pageFile !== undefined) {
    writePage(pageFile, renderReport({ recording, aggregation, cpuOf, scaled }));
    return;
  }

  if (display.file !== undefined && isSameFile(display.file, input))
    throw new UsageError(`cannot write to ${quoted(display.file)}: it is the recording itself`);
  const sink = new Sink(display);
  const presenter = new Presenter({
    display,
    sink,
    title: `'${commandLine}'`,
    aggregation,
    cpuOf,
    scaled,
    runs: 1,
    hidesZeros: false,
  });
  presenter.begin(recording);
  let last: Round | undefined;
  for (last of rounds) if (settings.interval !== undefined) presenter.interval(last.sample, last.seconds);
  if (last) presenter.end(last.sample, { elapsed: last.seconds });
  presenter.showTotals();
  sink.close();
}
