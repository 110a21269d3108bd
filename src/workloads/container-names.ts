// The names of containers outside Kubernetes, from the state files of Docker and Podman.
import { listDirectory } from '../host/files.js';
import { hostHome, hostRoot } from '../host/host-users.js';
import { readOwnedFile } from '../host/owned-file.js';
import { memoized } from '../support/memo.js';
import { residenceOf } from './cgroup-layout.js';

const ROOT_STORES = [
  '/var/lib/docker',
  '/var/snap/docker/common/var-lib-docker',
  '/var/lib/containers/storage',
  '/run/containers/storage',
];
const PODMAN_LISTS = ['containers.json', 'volatile-containers.json'];
const MOST_DRIVERS = 4;
const USER_SLICE = /\/user-(\d+)\.slice\//;
/** What both runtimes allow. Anything else was not written by them. */
const NAME = /^[a-zA-Z\d][\w.-]{0,252}$/;

/** A folder of a runtime's state. With an owner, only that user's files in it are believed. */
interface Store {
  readonly directory: string;
  readonly owner?: number | undefined;
}

function jsonIn(file: string, owner: number | undefined): unknown {
  try {
    return JSON.parse(readOwnedFile(file, owner) ?? 'null');
  } catch {
    return undefined;
  }
}

function field(value: unknown, key: string | number): unknown {
  return typeof value === 'object' && value !== null ? Reflect.get(value, key) : undefined;
}

/** The folders that daemon.json and storage.conf move the state to. */
function movedStores(configs: string, owner?: number): string[] {
  const storage = readOwnedFile(`${configs}/containers/storage.conf`, owner) ?? '';
  return [
    field(jsonIn(`${configs}/docker/daemon.json`, owner), 'data-root'),
    /^[ \t]*graphroot[ \t]*=[ \t]*["'](\/[^"'\n]*)/m.exec(storage)?.[1],
  ].filter((path) => typeof path === 'string');
}

function usualStores(procfs: string, cgroup: string): Store[] {
  const root = hostRoot(procfs);
  const stores = (paths: string[], owner?: number): Store[] =>
    paths.map((path) => ({ directory: root + path, owner }));
  const ofRoot = stores([...movedStores(`${root}/etc`), ...ROOT_STORES]);
  // A user can name only the containers in that user's own slice.
  const uid = Number(USER_SLICE.exec(cgroup)?.[1]);
  const home = uid > 0 ? hostHome(root, uid) : undefined;
  if (!home) return ofRoot;
  const own = [
    `${home}/.local/share/containers/storage`,
    `/run/user/${uid}/containers`,
    `${home}/.local/share/docker`,
  ];
  return [...ofRoot, ...stores([...movedStores(`${root}${home}/.config`, uid), ...own], uid)];
}

function inDocker({ directory, owner }: Store, id: string): unknown {
  const name = field(jsonIn(`${directory}/containers/${id}/config.v2.json`, owner), 'Name');
  return typeof name === 'string' ? name.replace(/^\//, '') : undefined;
}

function inPodman({ directory, owner }: Store, id: string): unknown {
  // The folder is named after the storage driver, as in overlay-containers.
  const folders = listDirectory(directory).filter((name) => name.endsWith('-containers'));
  const container = folders
    .slice(0, MOST_DRIVERS)
    .flatMap((folder) => PODMAN_LISTS.flatMap((list) => jsonIn(`${directory}/${folder}/${list}`, owner)))
    .find((each) => field(each, 'id') === id);
  return field(field(container, 'names'), 0);
}

/**
 * Gives the name of the container at a cgroup's path, or '' if no readable file has it. It looks once, since the
 * runtimes write the name before they make the cgroup. With no `directories`, it looks in the usual ones.
 */
export function containerNamer(procfs: string, directories: readonly string[]): (cgroup: string) => string {
  const given = directories.map((directory) => ({ directory }));
  return memoized((cgroup) => {
    const id = residenceOf(cgroup).containerId ?? '';
    for (const store of given.length > 0 ? given : usualStores(procfs, cgroup)) {
      const name = inDocker(store, id) ?? inPodman(store, id);
      if (typeof name === 'string' && NAME.test(name)) return name;
    }
    return '';
  });
}
