// npm run bench [-- PART…] prints the table of docs/performance.md. It needs root.
import { availableParallelism, cpus, release } from 'node:os';
import { TABLE_HEAD } from './figures.js';
import { buildLoad } from './load.js';
import { stat, top } from './parts/commands.js';
import { defaults } from './parts/defaults.js';
import { model } from './parts/model.js';
import { cgroups, tasks } from './parts/samples.js';
import { switches } from './parts/switches.js';
import { tenfold } from './parts/tenfold.js';
import { sharedEvents } from './peers.js';

/** Each gives rows of the table. */
const PARTS = new Map(Object.entries({ defaults, switches, model, cgroups, tasks, tenfold, top, stat }));

const chosen = process.argv.length > 2 ? process.argv.slice(2) : [...PARTS.keys()];
if (!chosen.every((name) => PARTS.has(name)) || process.geteuid?.() !== 0) {
  console.error(`usage, as root: npm run bench [-- ${[...PARTS.keys()].join('|')}…]`);
  process.exit(2);
}

buildLoad();
console.log(
  `${cpus()[0]?.model}, ${availableParallelism()} CPUs, Linux ${release()}, Node ${process.versions.node}`,
);
console.log(`Events that the peers count too: ${sharedEvents().join(', ')}\n\n${TABLE_HEAD}`);
const failures: unknown[] = [];
for (const name of chosen) {
  try {
    console.log((await PARTS.get(name)?.())?.join('\n'));
  } catch (error) {
    console.log(`| The part \`${name}\` failed | | | | |`);
    failures.push(error);
  }
}
for (const failure of failures) console.error(failure);
console.error(`\nThe run took ${Math.round(performance.now() / 1000)} s.`);
process.exitCode = failures.length > 0 ? 1 : 0;
