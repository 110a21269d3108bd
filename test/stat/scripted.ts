import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { EventCatalog } from '../../src/events/catalog.js';
import { Topology } from '../../src/host/topology.js';
import { PerfSource } from '../../src/stat/counting/perf-source.js';
import { iostatSetup } from '../../src/stat/iostat.js';
import { jobOf } from '../../src/stat/job.js';
import { metricsOf } from '../../src/stat/metrics.js';
import { Arguments } from '../../src/stat/options/arguments.js';
import { checkConflicts } from '../../src/stat/options/conflicts.js';
import { displayOf } from '../../src/stat/options/display.js';
import { scheduleOf } from '../../src/stat/options/schedule.js';
import { Sink } from '../../src/stat/output/sink.js';
import { Presenter } from '../../src/stat/presenter.js';
import { chosenScreens, latencyStatisticOf } from '../../src/stat/screens.js';
import { placesOf } from '../../src/stat/target.js';
import { machinePaths, twoSockets } from '../support/machines.js';
import { ScriptedKernel } from '../support/scripted-kernel.js';

export const CHILD = 4242;

/** stat on a described machine, with a kernel that counts what the test says. A run takes one second. */
export function scriptedStat(line: string, machine = twoSockets(), kernel = new ScriptedKernel()) {
  const paths = machinePaths(machine);
  const args = new Arguments(line.split(' '));
  checkConflicts(args);
  const catalog = new EventCatalog(paths, {
    eventsDir: 'data/mapfile.csv' in machine ? `${paths.root}/data` : undefined,
    retirementLatency: latencyStatisticOf(args),
  });
  const planned = args.has('iostat')
    ? iostatSetup(args.value('iostat'), catalog)
    : metricsOf(chosenScreens(args, [], catalog), catalog, {
        grouped: !args.has('metric-no-group'),
        merged: !args.has('metric-no-merge'),
        thresholds: !args.has('metric-no-threshold'),
      });
  const job = jobOf(args, { catalog, ...planned });
  const file = join(paths.root, 'output');
  const display = { ...displayOf(args), file };
  const sink = new Sink(display);
  const topology = new Topology(paths.sysfs);
  const places = placesOf(job.target, paths, CHILD);
  const source = new PerfSource({ ...job, kernel, paths, sink, places, inherit: true, fromStart: true });
  source.setEnabled(true);
  // Reading a scripted group takes a microsecond, which would blur the round numbers.
  const readGroups = kernel.readGroupsSync.bind(kernel);
  kernel.readGroupsSync = (handles) => {
    for (const group of kernel.groups.values()) {
      group.enabled -= 1000n;
      group.running -= 1000n;
    }
    return readGroups(handles);
  };
  const presenter = new Presenter({
    ...job,
    display,
    sink,
    title: job.target.title,
    cpuOf: (id) => topology.cpu(id),
    scaled: args.state('scale') ?? true,
    metrics: planned.metrics,
    runs: scheduleOf(args).runs,
    countsCpus: job.target.kind === 'cpus',
    hidesZeros: false,
  });
  return {
    kernel,
    source,
    metrics: planned.metrics,
    groups: () => [...kernel.groups.values()].map(({ events }) => events.map(({ name }) => name).join(' ')),
    async lines() {
      presenter.begin(source);
      presenter.end(await source.read(), { elapsed: 1 });
      presenter.showTotals();
      sink.close();
      return readFileSync(file, 'utf8')
        .split('\n')
        .filter((line) => line && !line.startsWith('# started on'));
    },
  };
}
