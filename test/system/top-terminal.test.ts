import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { host, shell } from '../support/machine.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { FAULTS_FILE } from '../top/samples.js';
import { startRivals } from './support/rivals.js';
import { openTerminal } from './support/tmux.js';

const TOP = `${host.cli().join(' ')} top`;

async function openTop(flags: string, { file = FAULTS_FILE, prefix = '', ...size } = {}) {
  const folder = temporaryTree({ '.tiptoprc': file });
  const terminal = await openTerminal(folder, size);
  const modes = async () =>
    `${await terminal.ask('#{alternate_on} #{cursor_flag} #{wrap_flag}')} ${await shell(host, 'stty -g -F "$1"', await terminal.ask('#{pane_tty}'))}`;
  const modesBefore = await modes();
  const launch = async (more: string) => {
    await terminal.enter(`${prefix} sh -c 'echo $$ > pid; exec ${TOP} ${more}'`);
    await terminal.waitFor(/\d+ shown/);
  };
  await launch(`-d 0.1 ${flags}`);
  return {
    ...terminal,
    folder,
    launch,
    pid: () => Number(readFileSync(`${folder}/pid`, 'utf8')),
    expectRestored: () => vi.waitFor(async () => expect(await modes()).toBe(modesBefore), 30_000),
    async see(keys: string, pattern: RegExp, isPresent = true) {
      await terminal.press(...keys.split(' '));
      return terminal.waitFor(pattern, isPresent);
    },
  };
}

async function named(name: string) {
  const workload = await startWorkload();
  await workload.rename(name);
  return workload;
}

test('the keys that change what is shown', async () => {
  const tag = `t${process.pid}`;
  const [busy, quiet] = [await named(`${tag}busy`), await named(`${tag}日\x1b[2J`)];
  await busy.spawnIdleThreads(1);
  await busy.spin();
  const { see, enter, waitFor, screen } = await openTop('-S faults');

  await enter(`p${tag}`);
  await waitFor(new RegExp(`2 total, 1 shown[\\s\\S]*${busy.pid}\\+ .*busy`));
  await see('i', /2 shown[\s\S]*busy .*\n.*日\\x1b\[2J /);
  await see('R', /2J .*\n.*busy /);
  await see('R >', /\[ +total\]/);
  await see('< <', new RegExp(`\\[ +PID \\].*\n +${Math.max(busy.pid, quiet.pid)}`));
  await see('U', /PID \]user[\s\S]* root /);
  await see('U H', /By thread: 3 total[\s\S]*\d- /);
  await see('H K', /By process: 2 total[\s\S]*\[kernel\]/);
  await see('K 1', /\[1 branch\][\s\S]*%MISP/);
  await see('Right', /\[2 faults\][\s\S]*busy/);

  await enter('wbusy');
  await waitFor(/\[watch 'busy'\]/);
  expect(await screen('-e')).toMatch(/\[(1;)?32m.*busy/);
  await enter('unobody');
  await waitFor(/ 0 total[\s\S]*\[user nobody\]/);
  await enter(`u\rw\rp${busy.pid}\rc`);
  await waitFor(/ 1 total[\s\S]* \/\S*hwc-workload/);
  await enter('d0.2');
  await waitFor(/every 0.2s/);
  await enter('s0.05');
  await waitFor(/every 0.05s/);
  await see('Down', / {2}pid \d+, 2 threads.*\n %CPU .* peak .*\n.*\n ·*[▁-█]{5}/);
  await see('Escape', /Down select/);
  await see('b b', /By cgroup: \d[\s\S]*CGROUP/);
  await enter('p');
  await see('B B B B', /By core: \d[\s\S]*CORE[\s\S]* 0\/\d/);
});

test('the help, the errors and a long table scroll, and follow a resize', async () => {
  const faulty = Array.from({ length: 50 }, (_, at) => `<column header="c${at}" />`).join('\n');
  await (await startWorkload()).spawnIdleChildren(45);
  const { see, tmux, waitFor, ask } = await openTop('-S faults -i -p hwc-workload -K', {
    file: FAULTS_FILE.replace('</screen>', `${faulty}</screen>`),
  });
  await see('h', /total +Page faults so far/);
  await see('End', /Quit, or leave a page/);
  await see('h e', / Errors[\s\S]*"c0"[\s\S]* 1-21 of 50/);
  for (const [key, first] of Object.entries({ Down: 2, NPage: 23, Up: 22, End: 30, PPage: 9, Home: 1 })) {
    await see(key, new RegExp(`Errors\\s+.*"c${first - 1}"`));
  }
  await see('e End', /COMMAND[\s\S]* \d+-(\d+) of \1\n/);
  await see('Home Escape', / 1-16 of/);
  await tmux('resize-window', '-x', '120', '-y', '12');
  await waitFor(/^.*\n─.{118}─\n(.*\n){9}.* 1-5 of/);
  writeFileSync(await ask('#{pane_tty}'), '\x1b[1;50Hscribble');
  await waitFor(/scribble/);
  await see('C-l', /scribble/, false);
});

test('k signals the named process alone, and S keeps its row', async () => {
  const tag = `k${process.pid}`;
  const [victim, bystander] = [await named(tag), await named(tag)];
  const { see, enter, waitFor } = await openTop(`-S faults -i -p ${tag}`);
  await see('S', /2 total[\s\S]*\[sticky\]/);
  await enter('k0');
  await waitFor(/"0" is refused/);
  await enter(`k${victim.pid}\rusr1`);
  await waitFor(new RegExp(`${victim.pid} .* DEAD[\\s\\S]*sent signal 10 to ${victim.pid}`));
  expect((await victim.exit()).signal).toBe('SIGUSR1');
  await bystander.touch(1);
  await see('S', /DEAD/, false);
});

test('a command is followed to its end, and one that outlives top carries on', async () => {
  const { waitFor, press, launch, expectRestored, folder } = await openTop('-S faults --sticky -- true');
  await waitFor(/ true DEAD/);
  await press('q');
  await expectRestored();
  await shell(host, 'mkfifo "$1"', `${folder}/gate`);
  await launch('-S faults -- cat gate');
  await press('q');
  await expectRestored();
  await shell(host, 'echo still here > "$1"', `${folder}/gate`);
  await waitFor(/still here/);
});

test('W saves a state that comes back, and keeps the old file', async () => {
  const { see, press, enter, launch, folder, expectRestored } = await openTop('-S 1');
  await enter('pno-such-task');
  const state = (text: string) => text.split('\n').filter((line) => /\[/.test(line));
  await see('Right > R U S i H', /By thread: 0 total/);
  const before = await see('W', /wrote .tiptoprc; the old one is now .tiptoprc.~1~/);
  await press('q');
  await expectRestored();
  await launch('');
  expect(state(await see('z', /By thread: 0 total/))).toEqual(state(before));
  expect(readFileSync(`${folder}/.tiptoprc.~1~`, 'utf8')).toBe(FAULTS_FILE);
});

test('the terminal is restored after a suspend, a signal, -n and a crash', async () => {
  const { press, enter, waitFor, see, launch, pid, expectRestored, folder } = await openTop('-S faults');
  await press('C-z');
  await waitFor(/Stopped/);
  await expectRestored();
  await enter('fg');
  await waitFor(/\d+ shown/);
  await see('i', /\[idle\]/);
  await press('C-c');
  await expectRestored();
  for (const signal of ['SIGTERM', 'SIGHUP']) {
    await launch('');
    process.kill(pid(), signal);
    await expectRestored();
  }
  await enter(`clear; ${TOP} -n 2 -d 0.01; echo status $?`);
  await waitFor(/status 0/);
  await expectRestored();

  writeFileSync(`${folder}/crash.cjs`, "process.on('SIGURG', () => { throw new Error('on purpose'); });");
  await enter('export NODE_OPTIONS=--require=./crash.cjs');
  await launch('');
  process.kill(pid(), 'SIGURG');
  await waitFor(/Error: on purpose/);
  await expectRestored();
});

test('with NO_COLOR there is no colour, a refresh never clears the screen, and -b prints', async () => {
  const { tmux, folder, press, enter, waitFor, expectRestored } = await openTop(
    '-S faults --timestamp -w node',
    {
      prefix: 'NO_COLOR=1',
    },
  );
  await tmux('pipe-pane', `cat > ${folder}/output`);
  await press('C-l');
  const output = await vi.waitFor(() => {
    const text = readFileSync(`${folder}/output`, 'utf8');
    expect(text.split('Iteration').length).toBeGreaterThan(4);
    return text;
  }, 30_000);
  expect(output).not.toMatch(/\[[\d;]*J|[[;][34]\d[;m]/);
  await press('q');
  await expectRestored();
  await enter(`${TOP} -b -n 1 -S faults -p no-such-task`);
  await waitFor(/^Screen 2: faults$/m);
});

const SIZES = [
  { columns: 80, lines: 24 },
  { columns: 160, lines: 50 },
];

test.for(SIZES)(
  'at $columns by $lines, from a pod down to a thread, who it waits behind, and back',
  async (size) => {
    const uid = crypto.randomUUID();
    const names = ['v\x1b]0;own\x07日', 'hog\n\x9b2J'];
    const { victim, hog } = await startRivals(`kubepods/pod${uid}/x\x1b[2J\u202e日`, names);
    const { see, enter, waitFor, ask } = await openTop('-S scheduling --by pod -d 0.3', size);
    const title = await ask('#{pane_title}');

    await enter(`/${uid.slice(0, 8).toUpperCase()}`);
    await waitFor(/By pod: \d+ total, 1 shown[\s\S]*Enter processes/);
    const processes = await see('Enter', /By process: 1 total, 1 shown/);
    expect(processes).toContain(`in pod ${uid}`);
    expect(processes).toMatch(new RegExp(` ${victim.pid}\\+ .* v\\\\x1b\\]0;own`));
    expect(processes.match(/ \d+ [■·]{6,} +\d+%/g).length).toBeGreaterThanOrEqual(2);

    const hogName = `hog\\\\x0a\\\\x9b2J\\s+\\((pid\\s+)?${hog.pid}\\)`;
    await see(
      'Down',
      /v\\x1b\]0;own\\x07日 {2}pid \d+, 2 threads, root[\s\S]*peak[\s\S]*It waited for a CPU/,
    );
    if (size.columns > 80) await waitFor(new RegExp(`BEHIND.*\\n.*\\d% ${hogName}`));
    await see('f', new RegExp(`Findings[\\s\\S]*It waited for a CPU[\\s\\S]*${hogName}[\\s\\S]*\\$ ps `));

    await see('f Enter', /By thread: 2 total, 1 shown.*\n in pod \S+ › process v/);
    await see('i', /By thread: 2 total, 2 shown[\s\S]* \d+- /);
    await see('i BSpace', /By process: 1 total[\s\S]*2 threads, root/);
    await see('BSpace', /By pod: \d+ total, 1 shown[\s\S]*Enter processes/);

    await see('B', /By cgroup: \d/);
    await enter(`/${uid}/x`);
    await waitFor(/By cgroup: \d+ total, 1 shown[\s\S]*Enter processes/);
    await see('Enter', /By process: 1 total.*\n in cgroup .*\/x\\x1b\[2J\\u202e日\n/);
    expect(await ask('#{pane_title}')).toBe(title);
  },
);

test('the root cgroup has a row, switches are counted without -K, and an ASCII locale gets ASCII', async () => {
  const workload = await named('日本');
  await workload.spin();
  const { see, enter, waitFor } = await openTop('-S scheduling --by cgroup', { prefix: 'LC_ALL=C' });
  await waitFor(/CSW\/s.*\n +[1-9][\d.]+ +[\d.]+ +[\d.]+ +[1-9]\d* +\d+ .* \/\n/);
  await see('Down Enter', /By process: \d+ total.*\n in cgroup \/\n/);
  await enter(`/${workload.pid}`);
  const text = await waitFor(new RegExp(` ${workload.pid} +([\\d.]+ +){9}\\?{4}\\n[\\s\\S]*peak`));
  expect(text).not.toMatch(/[^\n -~]|\[kernel\]/);
  expect(text).toMatch(/ \d+ \|+\.* +\d+%/);
});

test('the tabs pass over a screen that cannot count, and its remedy is whole at 80 columns', async () => {
  const dead = `<screen name="dead"><counter alias="x" type="SOFTWARE" config="999" /><column header="x" format="%1.0f" expr="x" /></screen>`;
  const file = FAULTS_FILE.replace('</screen>', `</screen>${dead}`);
  const { see, waitFor, folder } = await openTop('-S faults -E errors', { file });
  expect(await waitFor(/\[2 faults\]/)).not.toContain('3 dead');
  expect(await see('Right', /\[\d+ (?!faults)\w+\]/)).not.toContain('3 dead');
  const text = await see('3', /\[3 dead\][\s\S]*\d+ shown/);
  const errors = readFileSync(`${folder}/errors`, 'utf8').trim().split('\n');
  expect(errors.at(-1).length).toBeGreaterThan(80);
  expect(text.replace(/\s+/g, ' ')).toContain(errors.at(-1));
});
