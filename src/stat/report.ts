import { fstatSync, readFileSync, statSync } from 'node:fs';
import { UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import { type Aggregation, isCpuSet } from './aggregation.js';
import { renderReport } from './html/page.js';
import { writePage } from './html/write.js';
import type { Arguments } from './options/arguments.js';
import { aggregationOf, displayOf } from './options/display.js';
import { causeOf, Sink } from './output/sink.js';
import { Presenter } from './presenter.js';
import { Malformed } from './recording/bytes.js';
import { type Recording, readRecording } from './recording/reader.js';
import type { CpuLookup } from './sample.js';

const STANDARD_INPUT = 0;

function load(path: string): Recording {
  try {
    if (path !== '-' && statSync(path).isCharacterDevice()) throw new Malformed('it is not a file');
    return readRecording(readFileSync(path === '-' ? STANDARD_INPUT : path));
  } catch (error) {
    const remedy =
      error instanceof Malformed ? 'it takes a whole file from "stat record"' : 'name a recording with -i';
    throw new UsageError(`cannot report on ${quoted(path)}: ${causeOf(error)}; ${remedy}`);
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

export function report(args: Arguments): void {
  const display = displayOf(args);
  const asked = aggregationOf(args);
  const input = args.value('input') ?? (fstatSync(STANDARD_INPUT).isFIFO() ? '-' : 'perf.data');
  const recording = load(input);
  const { settings, cpus, rounds, commandLine = 'pipe' } = recording;
  // A stream has no topology, so its CPUs are shown as they are.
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
  if (settings.interval !== undefined)
    for (const { sample, seconds } of rounds) presenter.interval(sample, seconds);
  for (const { sample, seconds } of rounds.slice(-1)) presenter.end(sample, { elapsed: seconds });
  presenter.showTotals();
  sink.close();
}
