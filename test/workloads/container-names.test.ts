import { execFileSync } from 'node:child_process';
import { rmSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readOwnedFile } from '../../src/host/owned-file.js';
import { containerNamer } from '../../src/workloads/container-names.js';
import { containerId } from '../support/api-server.js';
import { temporaryTree } from '../support/tree.js';

const ID = containerId('web');
const CGROUP = `/system.slice/web.service/libpod-payload-${ID}`;
const DOCKER = `containers/${ID}/config.v2.json`;
const inDocker = (name: unknown) => JSON.stringify({ ID, Name: name });
const inPodman = (name: string) =>
  JSON.stringify([
    { id: containerId('db'), names: ['db'] },
    { id: ID, names: [name] },
  ]);

/** A procfs whose init has these files. */
function procfsWith(files: Record<string, string>) {
  return temporaryTree(
    Object.fromEntries(Object.entries(files).map(([path, text]) => [`1/root/${path}`, text])),
  );
}

test.each([
  { [`var/lib/docker/${DOCKER}`]: inDocker('/web') },
  { 'etc/docker/daemon.json': '{"data-root": "/data"}', [`data/${DOCKER}`]: inDocker('/web') },
  { 'var/lib/containers/storage/overlay-containers/containers.json': inPodman('web') },
  { 'run/containers/storage/overlay-containers/volatile-containers.json': inPodman('web') },
  {
    'etc/containers/storage.conf': '[storage]\n# graphroot = "/old"\ngraphroot = "/data"\n',
    'data/vfs-containers/containers.json': inPodman('web'),
  },
])('the name is found (%#)', (files) => expect(containerNamer(procfsWith(files), [])(CGROUP)).toBe('web'));

test('a given folder replaces the usual ones', () => {
  const procfs = procfsWith({ [`var/lib/docker/${DOCKER}`]: inDocker('/usual') });
  expect(containerNamer(procfs, [temporaryTree({ [DOCKER]: inDocker('/given') })])(CGROUP)).toBe('given');
});

test("a user's files name only the containers in that user's slice, and only if the user owns them", () => {
  const uid = process.getuid() || 1000;
  const list = 'home/a/.local/share/containers/storage/overlay-containers/containers.json';
  const procfs = procfsWith({
    'etc/passwd': `a:x:${uid}:1::/home/a:/bin/sh\nb:x:${uid + 1}:1::/home/a:/bin/sh\n`,
    [list]: inPodman('web'),
  });
  execFileSync('chown', [`${uid}`, `${procfs}/1/root/${list}`]);
  const slices = [`/user.slice/user-${uid}.slice`, `/user.slice/user-${uid + 1}.slice`, ''];
  expect(slices.map((slice) => containerNamer(procfs, [])(slice + CGROUP))).toEqual(['web', '', '']);
});

test.each([inDocker('/a"\n\x1b[2J'), inDocker(`/${'a'.repeat(300)}`), inDocker(7), '{"Name": "/we', 'null'])(
  'a file that no runtime wrote gives no name (%#)',
  (text) => expect(containerNamer('', [temporaryTree({ [DOCKER]: text })])(CGROUP)).toBe(''),
);

test('a pipe or a link in place of a file is not read', () => {
  const root = temporaryTree({ file: 'text' });
  execFileSync('mkfifo', [`${root}/pipe`]);
  symlinkSync('file', `${root}/link`);
  expect(['file', 'pipe', 'link'].map((name) => readOwnedFile(`${root}/${name}`, undefined))).toEqual([
    'text',
    undefined,
    undefined,
  ]);
});

test('a container keeps its name when its files are removed', () => {
  const state = temporaryTree({ [DOCKER]: inDocker('/web') });
  const nameOf = containerNamer('', [state]);
  nameOf(CGROUP);
  rmSync(`${state}/${DOCKER}`);
  expect(nameOf(CGROUP)).toBe('web');
});
