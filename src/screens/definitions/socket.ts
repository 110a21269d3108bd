// Screens of uncore PMUs, which count for a socket and follow no task.
import type { EventCatalog } from '../../events/catalog.js';
import type { PerfEvent } from '../../events/event.js';
import type { ScreenTemplate, TemplateColumn } from '../metrics/template.js';

const CACHE_LINE_BYTES = 64;

/** The events of each kind of memory controller, the best first. All count cache lines. */
const CONTROLLERS = [
  { read: ['uncore_imc/cas_count_read/'], write: ['uncore_imc/cas_count_write/'] },
  {
    read: ['uncore_imc/cas_count_read_sch0/', 'uncore_imc/cas_count_read_sch1/'],
    write: ['uncore_imc/cas_count_write_sch0/', 'uncore_imc/cas_count_write_sch1/'],
  },
  { read: ['uncore_imc_free_running/data_read/'], write: ['uncore_imc_free_running/data_write/'] },
  { read: ['uncore_imc/data_reads/'], write: ['uncore_imc/data_writes/'] },
  { read: ['amd_umc/event=0x0a,rdwrmask=1/'], write: ['amd_umc/event=0x0a,rdwrmask=2/'] },
];

function bytesOf(parts: readonly string[], catalog: EventCatalog): PerfEvent {
  const encodings = parts.flatMap((part) => catalog.event(part).encodings);
  const name = parts.join('+');
  return { ...catalog.event(parts[0] ?? ''), name, encodings, scale: CACHE_LINE_BYTES, unit: 'Bytes' };
}

function rate(event: string, unit: string, header: string, places: number, what: string): TemplateColumn {
  return { name: `${event}_${unit}`, header, places, description: what, formula: `${event} / duration_time` };
}

function whyNoMemoryEvents(catalog: EventCatalog): string {
  const { arch, vendor } = catalog.cpu;
  // The driver of Diamond Rapids registers the controllers, and names none of their events.
  if (catalog.has('uncore_imc/config=0/'))
    return "this kernel names no events for the reads and writes of this host's memory controllers (uncore_imc); count the vendor's own, with its files in --events.dir";
  if (vendor === 'GenuineIntel')
    return 'this host shows no memory controller (uncore_imc); it needs bare metal, the module intel-uncore, and a kernel that knows the CPU';
  if (vendor === 'AuthenticAMD')
    return 'this host shows no memory controller (amd_umc); it needs Zen 4 or later, bare metal, the module amd-uncore, and a kernel later than 6.1';
  return `this screen knows only Intel's and AMD's memory controllers; "hwc-exporter list" shows the events of this ${arch} host`;
}

export function memoryTemplate(catalog: EventCatalog): ScreenTemplate | string {
  const controller = CONTROLLERS.find(({ read, write }) =>
    [...read, ...write].every((event) => catalog.has(event)),
  );
  if (!controller) return whyNoMemoryEvents(catalog);
  return {
    events: { read: bytesOf(controller.read, catalog), write: bytesOf(controller.write, catalog) },
    exportsEvents: true,
    columns: [
      rate('read', 'bytes_per_second', '      READ-B/s', 0, 'Bytes read from memory per second'),
      rate('write', 'bytes_per_second', '     WRITE-B/s', 0, 'Bytes written to memory per second'),
    ],
  };
}

const POWER_DOMAINS = [
  { name: 'package', event: 'power/energy-pkg/', header: '   PKG-W', what: 'the processor package' },
  { name: 'dram', event: 'power/energy-ram/', header: '  DRAM-W', what: 'the memory' },
];

export function powerTemplate(catalog: EventCatalog): ScreenTemplate | string {
  const domains = POWER_DOMAINS.filter(({ event }) => catalog.has(event));
  if (domains.length === 0) {
    const remedy =
      catalog.cpu.arch === 'x86'
        ? 'it needs bare metal, the module rapl, and a kernel that knows the CPU'
        : 'they exist only on x86';
    return `this host shows no RAPL counters (power/energy-pkg/); ${remedy}`;
  }
  return {
    events: Object.fromEntries(domains.map(({ name, event }) => [name, catalog.event(event)])),
    exportsEvents: true,
    columns: domains.map(({ name, header, what }) =>
      rate(name, 'watts', header, 1, `Watts drawn by ${what}`),
    ),
  };
}
