import type { EngineName } from '../engine/status.js';
import {
  type Cgroup,
  type CgroupHierarchy,
  findCgroupHierarchy,
  rootCgroup,
  walkCgroups,
} from '../host/cgroups.js';
import type { HostPaths } from '../host/paths.js';
import { HostError, messageOf, UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';

const PATTERN_MARK = /[{}[\]()|*+?^$]/;

/** The cgroups of -G and --for-each-cgroup, which are named from the root of the tree. */
export class CgroupNames {
  readonly hierarchy: CgroupHierarchy;
  readonly root: string;
  private readonly matched = new Map<string, Cgroup>();
  /** Ends an error, on a host where only the bpf engine can count in the tree that has the cgroups. */
  private readonly hint: string;

  constructor(paths: HostPaths, engine: EngineName = 'perf') {
    const hierarchy = findCgroupHierarchy(paths, engine);
    const forBpf = findCgroupHierarchy(paths, 'bpf');
    this.hint =
      forBpf && forBpf.root !== hierarchy?.root ? `, or add --bpf-counters to count in ${forBpf.root}` : '';
    if (!hierarchy) {
      throw new HostError(
        `no mounted cgroup tree has the perf_event controller; mount one, or give --path.cgroupfs${this.hint}`,
      );
    }
    this.hierarchy = hierarchy;
    this.root = hierarchy.root;
  }

  find(name: string): Cgroup {
    const path = `/${name}`.replace(/\/+/g, '/').replace(/\/$/, '');
    const found = this.matched.get(name) ?? rootCgroup(this.root + path);
    if (!found)
      throw new UsageError(`there is no cgroup ${quoted(name)}; name it from ${this.root}${this.hint}`);
    return { ...found, path: found.path || path };
  }

  /** As in perf, one pattern in the list makes patterns of all. */
  expand(list: string): string[] {
    const names = list.split(',').filter(Boolean);
    if (!PATTERN_MARK.test(list)) return names.map((name) => this.find(name).path.slice(1) || '/');
    const all = [this.find('/'), ...walkCgroups(this.root)];
    for (const pattern of names.map(compile)) {
      for (const cgroup of all) {
        const name = cgroup.path.slice(1) || '/';
        if (pattern.test(name)) this.matched.set(name, cgroup);
      }
    }
    if (this.matched.size > 0) return [...this.matched.keys()];
    throw new UsageError(
      `no cgroup matches ${quoted(list)}; names start below ${this.root}, without a slash${this.hint}`,
    );
  }
}

function compile(pattern: string): RegExp {
  try {
    return new RegExp(pattern);
  } catch (error) {
    throw new UsageError(
      `--for-each-cgroup: bad pattern ${quoted(pattern)}: ${messageOf(error).split(': ').at(-1)}`,
    );
  }
}
