import { existsSync } from 'node:fs';
import type { EventCatalog } from '../../events/catalog.js';
import { readValue } from '../../host/files.js';
import { type Cpu, readOnlineCpus, Topology } from '../../host/topology.js';
import { UsageError } from '../../support/errors.js';
import { groupBy } from '../../support/group-by.js';
import { quoted } from '../../support/printable.js';
import type { Expression } from '../expression/syntax.js';
import { UNKNOWN } from '../frame.js';

const SCOPES_OF_WHOLE_CORES = ['host', 'socket', 'die', 'cluster', 'cache', 'numa', 'core'];

export const numberOf = (value: number): Expression => ({ kind: 'number', text: `${value}` });

const coreOf = ({ socket, core }: Cpu): string => `${socket}/${core}`;
const distinct = (cpus: readonly Cpu[], key: (cpu: Cpu) => unknown): number => new Set(cpus.map(key)).size;

/** An Arm core's issue width, or 0. */
export function slotsPerCycle({ corePmus: [pmu] }: EventCatalog): number {
  return Number(pmu && readValue(`${pmu.directory}/caps/slots`)) || 0;
}

/** The `#constants` of vendors' metrics. Those that count parts of the machine count the parts of the series. */
export class HostConstants {
  private online: readonly Cpu[] | undefined;

  constructor(private readonly catalog: EventCatalog) {}

  get smtOn(): boolean {
    return distinct(this.onlineCpus, coreOf) < this.onlineCpus.length;
  }

  get sockets(): number {
    return distinct(this.onlineCpus, ({ socket }) => socket);
  }

  /** 1 for a series that has every thread of its cores. */
  wholeCores(elsewhere: number): Expression {
    if (!this.smtOn) return numberOf(1);
    const cores = new Set(this.countedCpus.map(coreOf));
    const threads = this.onlineCpus.filter((cpu) => cores.has(coreOf(cpu)));
    const scopes = threads.length === this.countedCpus.length ? SCOPES_OF_WHOLE_CORES : [];
    return { kind: 'scoped', values: new Map(scopes.map((scope) => [scope, 1])), elsewhere };
  }

  named(name: string): Expression {
    const { paths } = this.catalog;
    switch (name.toLowerCase()) {
      case '#smt_on':
        return numberOf(Number(this.smtOn));
      case '#core_wide':
        return this.wholeCores(0);
      case '#num_packages':
        return this.parts(({ socket }) => socket);
      case '#num_dies':
        return this.parts(({ socket, die }) => `${socket}/${die}`);
      case '#num_cores':
        return this.parts(coreOf);
      case '#num_cpus':
      case '#num_cpus_online':
        return this.parts(({ id }) => id);
      case '#slots':
        return numberOf(slotsPerCycle(this.catalog) || UNKNOWN);
      case '#has_pmem':
        return numberOf(Number(existsSync(`${paths.sysfs}/firmware/acpi/tables/NFIT`)));
      case '#system_tsc_freq': {
        // On x86 the kernel derives BogoMIPS from the TSC's rate, which it does not otherwise publish.
        const bogomips = /^bogomips\s*: (\S+)/m.exec(readValue(`${paths.procfs}/cpuinfo`) ?? '')?.[1];
        return numberOf((Number(bogomips) / 2) * 1e6);
      }
      default:
        throw new UsageError(`unknown constant ${quoted(name)}`);
    }
  }

  private get onlineCpus(): readonly Cpu[] {
    const { sysfs } = this.catalog.paths;
    const topology = new Topology(sysfs);
    this.online ??= readOnlineCpus(sysfs).map((id) => topology.cpu(id));
    return this.online;
  }

  private get countedCpus(): readonly Cpu[] {
    return this.onlineCpus.filter(({ id }) => this.catalog.options.cpus?.includes(id) ?? true);
  }

  /** The count is known for the host, and for a socket where all are alike. */
  private parts(key: (cpu: Cpu) => unknown): Expression {
    const cpus = this.countedCpus;
    const sockets = [...groupBy(cpus, ({ socket }) => `${socket}`).values()];
    const [first = UNKNOWN, ...others] = sockets.map((own) => distinct(own, key));
    const values = new Map([
      ['host', distinct(cpus, key)],
      ['socket', others.every((count) => count === first) ? first : UNKNOWN],
    ]);
    return { kind: 'scoped', values, elsewhere: UNKNOWN };
  }
}
