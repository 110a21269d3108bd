import { test } from 'vitest';
import { machinePaths } from '../support/machines.js';
import { neoverse, sapphireRapids, skylake, zen } from '../support/vendor-machines.js';
import { expectReleased, linesOf, succeed, under } from './released.js';

const MACHINES = {
  skylake,
  'sapphire-rapids': sapphireRapids,
  'zen-4': () => zen(0x19, 0x11),
  'neoverse-v2': () => neoverse(0xd4f, 1, 8),
};

const SCREENS =
  'default branch overview cache tlb scheduling topdown memory power transaction smi-cost'.split(' ');

function pathFlags(name: string) {
  const { procfs, sysfs } = machinePaths(MACHINES[name]());
  return ['--path.procfs', procfs, '--path.sysfs', sysfs];
}

/** The cells of each row under a heading of `list`. */
function rowsOf(output: string, heading: string) {
  const section = output.split('\n\n').find((part) => part.startsWith(`${heading}:\n`)) ?? '';
  return linesOf(section)
    .slice(1)
    .map((line) => line.trim().split(/ {2,}/));
}

// This pins the names of hardware metrics, which no scrape shows without a PMU.
test.for(Object.keys(MACHINES))('the screens and the metrics of each, on %s', async (name) => {
  const { stdout } = await succeed([
    'list',
    ...pathFlags(name),
    ...SCREENS.map((screen) => `--screen=${screen}`),
  ]);
  expectReleased(`list-${name}`, [
    ...under(
      'screen',
      rowsOf(stdout, 'screens').map(([screen]) => screen),
    ),
    ...rowsOf(stdout, 'metrics').flatMap(([metric, type]) => {
      const [family, ...labels] = metric.split(/[{,}]/).filter(Boolean);
      return [`${family} ${type}`, ...labels.map((label) => `${family} label ${label}`)];
    }),
  ]);
});

test("events, their encodings, and the numbers of top's screens", async () => {
  const paths = pathFlags('sapphire-rapids');
  const specs = 'cycles:u,r01c2,LLC-load-misses,cpu/event=0x3c,umask=1,name=ticks/,{cs,faults}';
  const [events, encoded, screens] = await Promise.all([
    succeed(['list', ...paths]),
    succeed(['list', '--encode', specs, ...paths]),
    succeed(['top', '--list-screens', ...paths]),
  ]);
  expectReleased('list-events', [
    ...rowsOf(events.stdout, 'events').flatMap(([names, kind]) =>
      names.split(' or ').map((name) => `${name} ${kind}`),
    ),
    ...linesOf(encoded.stdout)
      .map((line) => JSON.parse(line))
      .flatMap((encoding) =>
        under(
          `encode ${encoding.event}`,
          Object.entries(encoding).map((pair) => pair.join(' ')),
        ),
      ),
    ...under(
      'top',
      linesOf(screens.stdout).map((line) => line.replace(/',.*/, "'").trim()),
    ),
  ]);
});
