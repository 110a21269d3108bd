// --iostat: the traffic of each PCIe root port, from the IIO units of an Intel server.
import type { EventCatalog } from '../events/catalog.js';
import { readValue } from '../host/files.js';
import { listPmus } from '../host/pmus.js';
import { HostError, UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import type { StatGroup } from './event.js';
import type { Metric } from './rows.js';
import type { EventSetup } from './selection.js';

export interface RootPort {
  /** The PCI domain and bus: `0000:3a`. */
  readonly address: string;
  /** As `--iostat=list` shows it: `S0-uncore_iio_2<0000:3a>`. */
  readonly fullName: string;
  readonly pmu: string;
  /** The CPU on which the PMU counts this port's die. */
  readonly cpu: number;
}

/** Inbound is what a device asks of memory, and outbound what a CPU asks of a device. */
const COLUMNS: readonly (readonly [heading: string, terms: string])[] = [
  ['Inbound Read(MB)', 'event=0x83,umask=0x04'],
  ['Inbound Write(MB)', 'event=0x83,umask=0x01'],
  ['Outbound Read(MB)', 'event=0xc0,umask=0x04'],
  ['Outbound Write(MB)', 'event=0xc0,umask=0x01'],
];
const SHARED_TERMS = 'ch_mask=0xf,fc_mask=0x07';
/** A count is four bytes, and perf's MB is 2^20. */
const MB_PER_COUNT = 4 / 2 ** 20;

export function listRootPorts(sysfs: string): RootPort[] {
  const ports = listPmus(sysfs)
    .filter(({ name }) => /^uncore_iio_\d+$/.test(name))
    .flatMap(({ name, directory, cpus = [] }) =>
      cpus.flatMap((cpu, die) => {
        const address = readValue(`${directory}/die${die}`);
        return address ? { address, fullName: `S${die}-${name}<${address}>`, pmu: name, cpu } : [];
      }),
    );
  if (ports.length > 0) return ports;
  throw new HostError(
    '--iostat: no uncore_iio PMU of this host names its root ports; that takes an Intel Xeon Scalable, on bare metal',
  );
}

function portsAt(written: string, ports: readonly RootPort[]): RootPort[] {
  const [, domain, bus] = /^([\da-f]{1,8}):([\da-f]{1,2})$/.exec(written.toLowerCase()) ?? [];
  if (domain === undefined || bus === undefined) {
    throw new UsageError(`--iostat takes "list" or root ports such as 0000:3a, not ${quoted(written)}`);
  }
  const found = ports.filter(
    ({ address }) => address === `${domain.padStart(4, '0')}:${bus.padStart(2, '0')}`,
  );
  if (found.length > 0) return found;
  throw new UsageError(`--iostat: there is no root port ${quoted(written)}; --iostat=list shows them`);
}

function groupOf({ pmu, cpu }: RootPort, port: string, catalog: EventCatalog): StatGroup {
  const events = COLUMNS.map(([, terms], operand) => {
    const event = catalog.event(`${pmu}/${terms},${SHARED_TERMS}/`);
    return { ...event, encodings: event.encodings.map((each) => ({ ...each, cpus: [cpu] })), operand, port };
  });
  return { events, weak: false };
}

const METRICS = COLUMNS.map(
  ([unit], operand): Metric => ({
    shownBeside: operand,
    figure: ({ delta }) => {
      const value = delta(operand) * MB_PER_COUNT;
      return { value: Number.isFinite(value) ? value : undefined, unit, decimals: 0, requested: true };
    },
  }),
);

/** `list` has the ports to count, or is empty for all. */
export function iostatSetup(list: string, catalog: EventCatalog): EventSetup {
  const all = listRootPorts(catalog.paths.sysfs);
  const ports = list === '' ? all : [...new Set(list.split(',').flatMap((each) => portsAt(each, all)))];
  // The kernel shows 0000:00 for each unit that has no bus, and their rows must stay apart.
  const isShared = (port: RootPort): boolean =>
    ports.some((other) => other !== port && other.address === port.address);
  const metricGroups = ports.map((port) =>
    groupOf(port, isShared(port) ? port.fullName : port.address, catalog),
  );
  return { catalog, metrics: METRICS, metricGroups, warnings: [] };
}
