// A lower bound for the default config's cost: as much adding, formatting and compressing, for 200 processes and
// 200 cgroups, and nothing else. Its counts are random. It reads no BPF map, and no series begins or ends.
import { randomFillSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';

const [TASKS, ROWS, COUNTERS, GAUGES, CHARGE_WORDS] = [200, 402, 6, 2, 24];
const COLUMNS = COUNTERS + GAUGES;
const WINDOW_MS = 10_000;
const [DIGIT_ZERO, LINE_FEED] = [48, 10];

const charges = new Uint32Array(TASKS * CHARGE_WORDS);
const totals = new Float64Array(ROWS * COLUMNS);
const atWindowStart = new Float64Array(totals.length);
const gauges = new Float64Array(ROWS * GAUGES);
const rowOf = new Map(Array.from({ length: 2 * TASKS }, (_, row) => [row * 7, row]));
const prefixes = Array.from(totals, (_, at) =>
  Buffer.from(
    `hwc_cgroup_some_quantity_${Math.floor(at / ROWS)}_total{cgroup="/bench1234/c${at % ROWS}.service"} `,
  ),
);
const page = Buffer.allocUnsafe(1 << 20);

function read(): void {
  readFileSync('/proc/stat', 'latin1');
  randomFillSync(charges);
  for (let task = 0; task < TASKS; task++) {
    const ofProcess = (rowOf.get(task * 7) ?? 0) * COLUMNS;
    const ofCgroup = (rowOf.get((TASKS + task) * 7) ?? 0) * COLUMNS;
    for (let column = 0; column < COLUMNS; column++) {
      const delta = (charges[task * CHARGE_WORDS + 8 + column * 2] ?? 0) & 0xfffff;
      totals[ofProcess + column] = (totals[ofProcess + column] ?? 0) + delta;
      totals[ofCgroup + column] = (totals[ofCgroup + column] ?? 0) + delta;
    }
  }
}

function closeWindow(): void {
  read();
  for (let row = 0; row < ROWS; row++) {
    const cpu = (totals[row * COLUMNS] ?? 0) - (atWindowStart[row * COLUMNS] ?? 0);
    const wait = (totals[row * COLUMNS + 1] ?? 0) - (atWindowStart[row * COLUMNS + 1] ?? 0);
    gauges[row * GAUGES] = cpu / 1e10;
    gauges[row * GAUGES + 1] = wait / (cpu + wait + 1);
  }
  atWindowStart.set(totals);
}

function render(): Buffer {
  let at = 0;
  for (let column = 0; column < COLUMNS; column++) {
    for (let row = 0; row < ROWS; row++) {
      const prefix = prefixes[column * ROWS + row] ?? page;
      page.set(prefix, at);
      at += prefix.length;
      let value =
        column < COUNTERS
          ? (totals[row * COLUMNS + column] ?? 0)
          : Math.round((gauges[row * GAUGES + column - COUNTERS] ?? 0) * 1e9);
      let digits = 1;
      for (let rest = value; rest >= 10; rest = Math.floor(rest / 10)) digits++;
      for (let place = digits - 1; place >= 0; place--, value = Math.floor(value / 10))
        page[at + place] = DIGIT_ZERO + (value % 10);
      at += digits;
      page[at++] = LINE_FEED;
    }
  }
  return page.subarray(0, at);
}

setInterval(closeWindow, WINDOW_MS);
createServer((_, response) => {
  read();
  response.setHeader('content-encoding', 'gzip').end(gzipSync(render(), { level: 1 }));
}).listen(Number(process.argv[2]), '127.0.0.1', () => console.log('Listening'));
