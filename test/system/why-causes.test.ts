// Each cause is built with a real program, and has a mild neighbour on its CPU.
import { describe, expect, test } from 'vitest';
import { runCli } from '../support/exporter.js';
import { host, ORDINARY_USER, shell, start } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { createCgroups, withCpuController } from './support/cgroups.js';
import { cgroupIn, folderOnDisk, startNginx, startPostgres, startPython } from './support/services.js';
import { askWhy } from './support/why.js';

/** Gives a function that puts a process on CPU 1, in a cgroup that other work on this host cannot crowd out. */
async function besideMildNeighbour() {
  const cgroups = await createCgroups(host, ['web']);
  const controller = await withCpuController(host, cgroups.path('web'));
  await controller.outweighTheHost();
  async function adopt(pid: number) {
    await shell(
      host,
      'for pid in $1 $(pgrep -P $1); do echo $pid > "$2/cgroup.procs"; taskset -ap 2 $pid; done',
      pid,
      controller.directory,
    );
  }
  const { pid } = await startPython(`import time
print()
while True:
    end = time.monotonic() + 0.003
    while time.monotonic() < end: pass
    time.sleep(0.017)`);
  await adopt(pid);
  return adopt;
}

const ask = (pid: number, uid = undefined, ...flags) =>
  askWhy(['--pid', `${pid}`, '--duration', '1500ms', ...flags], { uid });

describe.each([
  ['root', undefined],
  ['an ordinary user', ORDINARY_USER],
])('for %s, why ranks first', (_, uid) => {
  async function askAbout(script: string, options = {}) {
    const adopt = await besideMildNeighbour();
    const { pid, line } = await startPython(script, { uid, ...options });
    await adopt(pid);
    return { ...(await ask(pid, uid)), pid, line };
  }

  test("the lock of Python's threads, with the threads folded into a pool", async () => {
    const { kinds, threads, idle_threads, cores, text } = await askAbout(`import threading
def work():
    while True: pass
for _ in range(4): threading.Thread(target=work).start()
print()`);
    expect(kinds[0], text).toBe('lock_contention');
    expect(kinds).not.toContain('cpu_bound');
    expect([threads[0].threads, idle_threads, cores <= 1.05], text).toEqual([4, 1, true]);
  });

  test('a file lock, with its file', async () => {
    const file = `${folderOnDisk()}/lock`;
    const script = `import fcntl, sys, threading, time
def work():
    file = open(sys.argv[1], 'a')
    while True:
        fcntl.flock(file, fcntl.LOCK_EX); time.sleep(0.01); fcntl.flock(file, fcntl.LOCK_UN); time.sleep(0.001)
for _ in range(4): threading.Thread(target=work).start()
print()`;
    const { findings, text } = await askAbout(script, { args: [file] });
    expect(findings[0], text).toMatchObject({ kind: 'lock_contention', where: { call: 'flock', file } });
  });

  test.each([
    ['recvfrom', ''],
    ['poll', 'peer.settimeout(9)'],
  ])('a slow peer that it waits for in %s, and not the slow clients of that peer', async (call, setUp) => {
    const server = await startPython(
      `import socket, time
listener = socket.create_server(('127.0.0.1', 0))
print(listener.getsockname()[1])
client, _ = listener.accept()
while client.recv(1): time.sleep(0.05); client.send(b'x')`,
      { uid },
    );
    const script = `import socket, sys, time
peer = socket.create_connection(('127.0.0.1', int(sys.argv[1])))
${setUp}
print()
while True: peer.send(b'x'); peer.recv(1); time.sleep(0.02)`;
    const { findings, text } = await askAbout(script, { args: [server.line] });
    expect(findings[0], text).toMatchObject({
      kind: 'socket_wait',
      where: { call, peer: `127.0.0.1:${server.line}` },
    });
    expect((await ask(server.pid, uid)).kinds).not.toContain('socket_wait');
  });

  test('one saturated thread among 200, with the command that profiles it', async () => {
    const { findings, idle_threads, line, text } = await askAbout(`import threading
for _ in range(199): threading.Thread(target=threading.Event().wait).start()
def work():
    print(threading.get_native_id())
    while True: pass
threading.Thread(target=work).start()`);
    expect(findings[0], text).toMatchObject({
      kind: 'cpu_bound',
      next: `perf record -g -e cpu-clock -t ${line} -- sleep 5`,
    });
    expect(idle_threads).toBe(200);
  });

  test('a memory limit, though the time shows as I/O', async () => {
    const [file, cgroup] = [`${folderOnDisk()}/data`, await cgroupIn('memory')];
    await shell(host, 'dd if=/dev/zero of="$1" bs=1M count=64 oflag=direct status=none', file);
    cgroup.set('memory.limit_in_bytes', '16M');
    const asUser = uid ? ['setpriv', '--reuid', `${uid}`, '--regid', `${uid}`, '--clear-groups'] : [];
    const script = `import os, random, sys
data = os.open(sys.argv[1], os.O_RDONLY)
while os.read(data, 2 ** 20): pass
print()
while True: os.pread(data, 4096, random.randrange(16384) * 4096)`;
    const { kinds, findings, text } = await askAbout(script, {
      uid: undefined,
      args: [file],
      prefix: [...cgroup.prefix, ...asUser],
    });
    expect(kinds[0], text).toBe('memory_pressure');
    expect(findings[0].sentence).toContain(`limit of 16 MiB in ${cgroup.directory}/memory.limit_in_bytes`);
    expect(kinds).not.toContain('io_wait');
  });

  test('an uninterruptible wait in the kernel, with where', async () => {
    // A parent waits so for the child of a vfork, which here opens a pipe that nobody writes to.
    const pipe = `${folderOnDisk()}/pipe`;
    await shell(host, 'mkfifo -m 666 "$1"', pipe);
    const script = `import os, sys
print()
os.posix_spawn('/bin/true', ['true'], {}, file_actions=[(os.POSIX_SPAWN_OPEN, 0, sys.argv[1], os.O_RDONLY, 0)])`;
    const adopt = await besideMildNeighbour();
    const { pid } = await startPython(script, { uid, args: [pipe] });
    try {
      await adopt(pid);
      const { findings, text } = await ask(pid, uid);
      expect(findings[0], text).toMatchObject({
        kind: 'kernel_wait',
        share: expect.closeTo(1, 1),
        where: { call: expect.stringMatching(/^clone/) },
      });
    } finally {
      await shell(host, ': > "$1"', pipe);
    }
  });
});

test('PostgreSQL is healthy while idle, and held by the limit of its disk under load', async () => {
  const adopt = await besideMildNeighbour();
  const cgroup = await cgroupIn('blkio');
  const { pid, folder, client, startClient } = await startPostgres(cgroup.prefix);
  await adopt(pid);
  expect(await ask(pid, undefined, '--children')).toMatchObject({
    kinds: [],
    verdict: 'Nothing stands out.',
  });

  expect(await client('pgbench', '-i', '-I', 'dt')).toMatchObject({ status: 0 });
  // A limit is set on the whole disk.
  const disk = await shell(
    host,
    'cd -P /sys/dev/block/$(stat -c %Hd:%Ld "$1"); [ ! -e partition ] || cd ..; cat dev',
    folder,
  );
  cgroup.set('blkio.throttle.write_iops_device', `${disk} 40`);
  await shell(host, `echo "insert into pgbench_history (tid) values (1);" > "$1/insert.sql"`, folder);
  await startClient('pgbench', '-n', '-T', '300', '-f', 'insert.sql');
  await expect
    .poll(async () => (await client('psql', '-Atc', 'select count(*) > 0 from pgbench_history')).stdout, {
      timeout: 60_000,
    })
    .toBe('t\n');
  try {
    const { findings, text } = await ask(pid, undefined, '--children');
    expect(findings[0], text).toMatchObject({
      kind: 'io_wait',
      where: { call: 'fdatasync', file: expect.stringContaining('/pg_wal/') },
    });
    expect(findings[0].sentence).toContain(
      `The limit ${disk} wiops=40 in ${cgroup.directory}/blkio.throttle.write_iops_device holds it.`,
    );
    expect((await ask(pid)).notes.join()).toMatch(/child processes \(\d+ now\).* Add --children/);
  } finally {
    cgroup.set('blkio.throttle.write_iops_device', `${disk} 0`);
  }
});

test('nginx under a light load is healthy, and the cause of its sleep is said to be unknown', async () => {
  const adopt = await besideMildNeighbour();
  const { pid, socket } = await startNginx();
  await adopt(pid);
  await start([
    'curl',
    '-so',
    '/dev/null',
    '--rate',
    '100/s',
    '--unix-socket',
    socket,
    'http://localhost/?[1-100000]',
  ]);
  const { stdout } = await runCli(['why', '--pid', `${pid}`, '--duration', '1500ms']);
  expect(stdout.replace(/\s+/g, ' ')).toMatch(
    /Nothing stands out\. It slept for \d+% of its time, mostly in epoll_wait\. The cause cannot be told/,
  );
});

test.each([
  ['an idle pool', ''],
  ['a lightly loaded pool', 'pool.submit(sum, range(50_000))'],
])('%s is healthy', async (_, work) => {
  const adopt = await besideMildNeighbour();
  const { pid } = await startPython(`import concurrent.futures, select, threading
pool, barrier = concurrent.futures.ThreadPoolExecutor(16), threading.Barrier(17)
for _ in range(16): pool.submit(barrier.wait)
barrier.wait()
print()
while True: select.select([], [], [], 0.02); ${work}`);
  await adopt(pid);
  const { kinds, text } = await ask(pid);
  expect(kinds, text).toEqual([]);
});

test('a mutex of pthreads is named, and perf is not advised where it is not installed', async () => {
  const adopt = await besideMildNeighbour();
  const task = await startWorkload();
  await adopt(task.pid);
  await task.spawnLockingThreads(16);
  const { findings, thread_time, text } = await askWhy(['--pid', `${task.pid}`, '--duration', '1s'], {
    prefix: ['env', 'PATH=/nonexistent'],
  });
  expect(findings[0], text).toMatchObject({
    kind: 'lock_contention',
    sentence: expect.stringMatching(/^\d+ of its threads take turns on the mutex at 0x/),
    next: `hwc-exporter top -S scheduling -H -p ${task.pid}`,
  });
  // On one CPU a thread that is woken for the mutex also waits in the run queue.
  expect(thread_time.lock + thread_time.queued + thread_time.running, text).toBeGreaterThan(0.9);
});
