import { statSync } from 'node:fs';
import { DEFAULT_PATHS, type HostPaths } from '../../host/paths.js';
import { codeOf, UsageError } from '../../support/errors.js';
import { path } from '../../support/parsers.js';
import { quoted } from '../../support/printable.js';
import { optional, single, type ValuesOf } from '../../support/setting.js';

export const PATH_SETTINGS = {
  'path.procfs': single({
    argument: 'DIR',
    help: 'Where procfs is mounted.',
    default: DEFAULT_PATHS.procfs,
    parse: path,
  }),
  'path.sysfs': single({
    argument: 'DIR',
    help: 'Where sysfs is mounted.',
    default: DEFAULT_PATHS.sysfs,
    parse: path,
  }),
  'path.cgroupfs': optional({
    argument: 'DIR',
    help: 'Where the cgroup tree is mounted.',
    default: 'found from the mounts',
    parse: path,
  }),
};

function directoryFault(directory: string): string | undefined {
  try {
    return statSync(directory).isDirectory() ? undefined : 'is not a directory';
  } catch (error) {
    return codeOf(error) === 'EACCES' ? 'may not be read by this user' : 'does not exist';
  }
}

/** A mistyped root is refused here; further on it would pass for a host with nothing to count. */
export function hostPaths(values: ValuesOf<typeof PATH_SETTINGS>): HostPaths {
  const paths = {
    procfs: values['path.procfs'],
    sysfs: values['path.sysfs'],
    cgroupfs: values['path.cgroupfs'],
  };
  for (const [name, directory] of Object.entries(paths)) {
    const fault = directory && directoryFault(directory);
    if (fault) throw new UsageError(`path.${name}: ${quoted(directory)} ${fault}; name the mount point`);
  }
  return paths;
}
