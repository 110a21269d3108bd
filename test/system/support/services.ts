// Real programs, each in a known state.
import { chmodSync, chownSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { collect, host, ORDINARY_USER, run, shell, start } from '../../support/machine.js';

const PYTHON = '/usr/bin/python3';

/** On a real disk, which /tmp need not be. */
export function folderOnDisk() {
  const folder = mkdtempSync('/var/tmp/hwc-test-');
  chmodSync(folder, 0o755);
  chownSync(folder, ORDINARY_USER, ORDINARY_USER);
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Settles with the first line that the script prints. */
export async function startPython(script: string, { args = [], uid = undefined, prefix = [] } = {}) {
  const child = await start([...prefix, PYTHON, '-uc', script, ...args], { uid });
  const [output, errors] = [collect(child.stdout), collect(child.stderr)];
  await expect.poll(() => output() + errors(), { timeout: 60_000 }).toContain('\n');
  expect(errors()).toBe('');
  return { pid: child.pid, line: output().trim() };
}

/** A cgroup of the test's own in a v1 tree. `prefix` starts a command in it. */
export async function cgroupIn(controller: 'memory' | 'blkio') {
  const directory = await shell(host, 'mktemp -d "$1/hwc-test-XXXXXX"', `/sys/fs/cgroup/${controller}`);
  chmodSync(directory, 0o755);
  onTestFinished(async () => void (await shell(host, 'rmdir "$1"', directory)));
  return {
    directory,
    set: (file: string, value: string) => writeFileSync(`${directory}/${file}`, value),
    prefix: ['sh', '-c', 'echo $$ > "$1/cgroup.procs"; shift; exec "$@"', 'sh', directory],
  };
}

/** It listens only on a socket in its own folder. */
export async function startPostgres(prefix: string[] = []) {
  const folder = folderOnDisk();
  const bin = `/usr/lib/postgresql/${readdirSync('/usr/lib/postgresql').at(-1)}/bin`;
  const asUser = (program: string, ...args: string[]) => [
    ...['setpriv', '--reuid', `${ORDINARY_USER}`, '--regid', `${ORDINARY_USER}`, '--clear-groups'],
    ...['env', `PGHOST=${folder}`, 'PGDATABASE=postgres', `${bin}/${program}`, ...args],
  ];
  const client = (program: string, ...args: string[]) => run(asUser(program, ...args), { cwd: folder });
  expect(await client('initdb', '--no-sync', '-D', `${folder}/data`)).toMatchObject({ status: 0 });
  const flags = ['-D', `${folder}/data`, '-k', folder, '-h', '', '-c', 'autovacuum=off'];
  const server = await start([...prefix, ...asUser('postgres', ...flags)], { cwd: folder, keep: true });
  onTestFinished(async () => {
    server.kill('SIGQUIT');
    await server.exited;
  });
  server.stdout.resume();
  await expect.poll(collect(server.stderr), { timeout: 60_000 }).toContain('ready to accept connections');
  return {
    pid: server.pid,
    folder,
    client,
    startClient: (...args) => start(asUser(...args), { cwd: folder }),
  };
}

/** One process, on a socket in its own folder. */
export async function startNginx() {
  const folder = folderOnDisk();
  const socket = `${folder}/socket`;
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder};`,
  );
  const config = `daemon off; master_process off; pid ${folder}/pid; events {}
    http { access_log ${folder}/access.log; ${temporary.join(' ')} server { listen unix:${socket}; root ${folder}; } }`;
  writeFileSync(`${folder}/nginx.conf`, config);
  writeFileSync(`${folder}/index.html`, 'hello\n');
  const { pid } = await start(['/usr/sbin/nginx', '-e', `${folder}/error.log`, '-c', `${folder}/nginx.conf`]);
  const get = ['curl', '-s', '--unix-socket', socket, 'http://localhost/'];
  await expect.poll(async () => (await run(get)).stdout, { timeout: 60_000 }).toBe('hello\n');
  return { pid, socket };
}
