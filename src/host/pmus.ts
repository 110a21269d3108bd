import { existsSync } from 'node:fs';
import { memoized } from '../support/memo.js';
import { readCpuList } from './cpu-list.js';
import { listDirectory, readInteger, readValue } from './files.js';

/** An event that a PMU names in sysfs. */
export interface PmuAlias {
  readonly name: string;
  /** `event=0x3c,umask=0x01` */
  readonly terms: string;
  readonly scale: number;
  readonly unit: string;
}

// Core PMUs that have no `cpus` file, because they serve every CPU.
const CORE_NAMES = ['cpu', 'cpum_cf'];
const ALIAS_PROPERTY = /\.(scale|unit|per-pkg|snapshot)$/;

/** An event source in sysfs. A server has hundreds, so its files are read only when needed. */
export class Pmu {
  private readonly has = memoized((file) => existsSync(`${this.directory}/${file}`));
  private cachedType: number | undefined;
  private cachedFormatNames: readonly string[] | undefined;
  private cachedAliasNames: readonly string[] | undefined;

  constructor(
    readonly directory: string,
    readonly name: string,
  ) {}

  /** For `perf_event_attr.type`. The kernel refuses the -1 of a PMU that has gone. */
  get type(): number {
    this.cachedType ??= readInteger(`${this.directory}/type`) ?? -1;
    return this.cachedType;
  }

  get isCore(): boolean {
    return CORE_NAMES.includes(this.name) || (this.has('cpus') && !this.isUncore);
  }

  get isUncore(): boolean {
    return this.has('cpumask');
  }

  /** The online CPUs that it opens on now; undefined for all. */
  get cpus(): number[] | undefined {
    return readCpuList(`${this.directory}/${this.isUncore ? 'cpumask' : 'cpus'}`);
  }

  get formatNames(): readonly string[] {
    this.cachedFormatNames ??= listDirectory(`${this.directory}/format`);
    return this.cachedFormatNames;
  }

  get aliasNames(): readonly string[] {
    this.cachedAliasNames ??= listDirectory(`${this.directory}/events`).filter(
      (file) => !ALIAS_PROPERTY.test(file),
    );
    return this.cachedAliasNames;
  }

  /** Where a term's value goes: `config:0-7,32-35`. */
  format(term: string): string | undefined {
    return this.formatNames.includes(term) ? readValue(`${this.directory}/format/${term}`) : undefined;
  }

  /** Case does not matter, as in perf. */
  alias(spelling: string): PmuAlias | undefined {
    const name = this.aliasNames.find((each) => each.toLowerCase() === spelling.toLowerCase());
    if (name === undefined) return undefined;
    const file = `${this.directory}/events/${name}`;
    const terms = readValue(file);
    if (terms === undefined) return undefined;
    return {
      name,
      terms,
      scale: Number(readValue(`${file}.scale`)) || 1,
      unit: readValue(`${file}.unit`) ?? '',
    };
  }
}

/** In order of name, with `uncore_imc_2` before `uncore_imc_10`. */
export function listPmus(sysfs: string): Pmu[] {
  const parent = `${sysfs}/bus/event_source/devices`;
  const padded = (name: string): string => name.replace(/\d+/g, (digits) => digits.padStart(8, '0'));
  return listDirectory(parent)
    .sort((a, b) => (padded(a) < padded(b) ? -1 : 1))
    .map((name) => new Pmu(`${parent}/${name}`, name));
}

/** One on most machines, one for each kind of core on a hybrid CPU (that of CPU 0 first), none in many VMs. */
export function corePmusOf(pmus: readonly Pmu[]): Pmu[] {
  return pmus
    .filter((pmu) => pmu.isCore && pmu.cpus?.length !== 0)
    .sort((a, b) => (a.cpus?.[0] ?? 0) - (b.cpus?.[0] ?? 0));
}
