import type { EventCatalog } from '../../events/catalog.js';
import { absentEventOf } from '../../events/encodings.js';
import type { PerfEvent } from '../../events/event.js';
import { quoted } from '../../support/printable.js';

const CPU_TERM = /,cpu=(\w+)(?=[,/])/;

/**
 * An event of a formula, where `msr/tsc,cpu=cpu_core/` counts only on the CPUs of that PMU. A task's counter would
 * count on every CPU, so such an event is treated as an uncore one, which follows no task.
 */
export function eventWithCpuTerm(spelling: string, catalog: EventCatalog): PerfEvent {
  const pmu = CPU_TERM.exec(spelling)?.[1];
  const event = catalog.eventOrAbsent(spelling.replace(CPU_TERM, ''));
  if (pmu === undefined) return event;
  const cpus = catalog.corePmus.find(({ name }) => name === pmu)?.cpus;
  if (!cpus) return absentEventOf(spelling, `this host has no core PMU ${quoted(pmu)}`);
  const encodings = event.encodings.map((encoding) => ({
    ...encoding,
    pmu: `${encoding.pmu} on ${pmu}`,
    kind: 'uncore' as const,
    cpus: cpus.filter((cpu) => encoding.cpus?.includes(cpu) ?? true),
  }));
  return { ...event, name: spelling, kernelName: undefined, encodings };
}
